//go:build unix

package main

import (
	"errors"
	"flag"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/cli"
)

var update = flag.Bool("update", false, "rewrite the outputs shown in the README and the manual")

// Examples come in two kinds of block. A console block shows commands after "$ " and exactly what
// they print, where a line of "..." stands for any more lines. An sh block only has to work: none
// of its commands may end with status 2 or more. A block marked "sh setup" installs, tests or
// measures the project, and is left to .ci/run. One marked "sh tls" is run by the test that has a TLS capture.
var exampleBlock = regexp.MustCompile("(?ms)^```(console|sh)\n(.*?)^```$")

func TestEveryExampleInTheDocsRuns(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	for _, path := range append(pages, "../../README.md") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			page := string(readFile(t, path))
			current := exampleBlock.ReplaceAllStringFunc(page, func(block string) string {
				parts := exampleBlock.FindStringSubmatch(block)
				if parts[1] == "sh" {
					runExample(t, parts[2])
					return block
				}
				return "```console\n" + replay(t, parts[2]) + "```"
			})
			if *update {
				_ = os.WriteFile(path, []byte(current), 0o644)
			} else if current != page {
				t.Error("an example's output is stale; run: go test ./cmd/specctl -run Example -update, and read the change")
			}
		})
	}
}

func TestEveryHelpHasAnExampleThatRuns(t *testing.T) {
	root, _ := cli.Describe()
	for commands := []*cobra.Command{root}; len(commands) > 0; commands = append(commands[1:], commands[0].Commands()...) {
		if cmd := commands[0]; !strings.Contains(cmd.Example, "specctl ") {
			t.Errorf("%s has no example", cmd.CommandPath())
		} else if cmd.HasSubCommands() { // the others' are in docs/commands.md
			runExample(t, cmd.Example)
		}
	}
}

// replay runs the commands of a console block, and returns the block as it should be.
func replay(t *testing.T, block string) string {
	const separator = "--next command--\n"
	var commands, shown []string
	continued := false
	for line := range strings.Lines(block) {
		switch last := len(commands) - 1; {
		case continued:
			commands[last] += line
		case strings.HasPrefix(line, "$ "):
			commands, shown = append(commands, line[2:]), append(shown, "")
		default:
			shown[last] += line
			continue
		}
		isInQuotes := strings.Count(commands[len(commands)-1], "'")%2 == 1
		continued = isInQuotes || strings.HasSuffix(line, "\\\n") || strings.HasSuffix(line, "|\n")
	}
	printed := strings.Split(shell(t, strings.Join(commands, "echo "+separator)), separator)
	var b strings.Builder
	for i := range min(len(commands), len(printed)) {
		if lines, kept := strings.SplitAfter(printed[i], "\n"), strings.Count(shown[i], "\n")-1; strings.HasSuffix(shown[i], "\n...\n") && len(lines) > kept {
			printed[i] = strings.Join(lines[:kept], "") + "...\n"
		}
		b.WriteString("$ " + commands[i] + printed[i])
	}
	return b.String()
}

func runExample(t *testing.T, script string) {
	const guard = `set -o pipefail; trap 's=$?; ((s < 2)) || echo "EXAMPLE FAILED: $BASH_COMMAND"' ERR` + "\n"
	if said := shell(t, guard+script); strings.Contains(said, "EXAMPLE FAILED") {
		t.Errorf("%s\nprinted:\n%s", script, said)
	}
}

// shell runs a script among the samples. ssh runs its command here, the example port becomes a free
// one, and dot is a stand-in where Graphviz is not installed.
func shell(t *testing.T, script string) string {
	folder := t.TempDir()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err := errors.Join(err, os.CopyFS(folder, os.DirFS(samples)), os.Symlink(".", filepath.Join(folder, "testdata")),
		os.WriteFile(filepath.Join(folder, "ssh"), []byte("#!/bin/sh\nshift; exec \"$@\"\n"), 0o755)); err != nil {
		t.Fatal(err)
	}
	listener.Close()
	cmd := exec.Command("bash", "-c", `PATH="$PWD:$PATH"; command -v dot >/dev/null || dot() { cat; }`+"\n"+strings.ReplaceAll(script, "127.0.0.1:7777", listener.Addr().String()))
	cmd.Dir, cmd.WaitDelay = folder, 5*time.Second
	said, _ := cmd.CombinedOutput() // a status of 1 is often the point of an example
	return string(said)
}
