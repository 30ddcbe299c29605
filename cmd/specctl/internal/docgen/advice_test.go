package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/specctl/specctl/cmd/specctl/internal/cli"
)

// mentionsOf returns patterns for the ways in which a message would name a command, those below it, or their flags.
func mentionsOf(cmd *cobra.Command) []string {
	patterns := []string{"specctl " + cmd.Name() + `\b`, "`" + cmd.Name() + "`"}
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) { patterns = append(patterns, "--"+flag.Name+`\b`) })
	for _, child := range cmd.Commands() {
		patterns = append(patterns, mentionsOf(child)...)
	}
	return patterns
}

func TestThePackagesNameNoFlagOrCommand(t *testing.T) {
	root, _ := cli.Describe()
	mention := regexp.MustCompile(strings.Join(mentionsOf(root), "|"))
	literals := 0
	err := filepath.WalkDir("../../../../pkg", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		for node := range ast.Preorder(file) {
			if literal, is := node.(*ast.BasicLit); is {
				literals++
				isOfAnotherProgram := strings.Contains(literal.Value, " FILE ")
				if found := mention.FindString(wordOf(literal)); found != "" && !isOfAnotherProgram {
					t.Errorf("%s names %s in %s", path, found, literal.Value)
				}
			}
		}
		return err
	})
	if err != nil || literals == 0 {
		t.Errorf("looked at %d literals: %v", literals, err)
	}
}
