// Command docgen writes the parts of the manual that come from the code. Run it from the root of
// the repository: with no flag it updates docs/, and with -packaging it writes manual pages and shell
// completions instead.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra/doc"

	"github.com/specctl/specctl/cmd/specctl/internal/cli"
)

func main() {
	packaging := flag.String("packaging", "", "write manual pages and shell completions into this `folder`")
	flag.Parse()
	var err error
	switch {
	case flag.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q; -h lists the flags", flag.Arg(0))
	case *packaging != "":
		err = writePackaging(*packaging)
	default:
		err = writeDocs()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "docgen:", err)
		os.Exit(1)
	}
}

// generated returns the generated files of the repository at root, by their paths in it.
func generated(root string) (map[string][]byte, error) {
	rules, err := declaredRules(root)
	tree, shapes := cli.Describe()
	files := map[string][]byte{
		"docs/rules.md":                         rulePage(rules),
		"docs/commands.md":                      commandReference(tree),
		"docs/schemas/fields.json":              marshalSchema(fieldsSchema()),
		"cmd/specctl/internal/command/rules.go": ruleSource(rules),
	}
	for cmd, shape := range shapes {
		if shape.Data != nil {
			files["docs/schemas/"+slugOf(cmd)+".json"] = schemaOf(cmd.CommandPath(), shape)
		}
	}
	return files, err
}

func writeDocs() error {
	files, err := generated(".")
	if err == nil {
		err = errors.Join(os.RemoveAll("docs/schemas"), os.MkdirAll("docs/schemas", 0o777))
	}
	for path, content := range files {
		if err == nil {
			err = os.WriteFile(path, content, 0o666)
		}
	}
	return err
}

func writePackaging(folder string) error {
	tree, _ := cli.Describe()
	tree.DisableAutoGenTag = true
	man, completions := filepath.Join(folder, "man"), filepath.Join(folder, "completions")
	if err := errors.Join(os.MkdirAll(man, 0o777), os.MkdirAll(completions, 0o777)); err != nil {
		return err
	}
	return errors.Join(
		doc.GenManTree(tree, &doc.GenManHeader{Section: "1", Source: "specctl", Manual: "specctl manual"}, man),
		tree.GenBashCompletionFileV2(filepath.Join(completions, "specctl.bash"), true),
		tree.GenZshCompletionFile(filepath.Join(completions, "specctl.zsh")),
		tree.GenFishCompletionFile(filepath.Join(completions, "specctl.fish"), true),
		tree.GenPowerShellCompletionFileWithDesc(filepath.Join(completions, "specctl.ps1")),
	)
}
