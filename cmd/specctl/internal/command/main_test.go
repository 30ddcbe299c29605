package command_test

import (
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/inventory"
	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/render"
)

// A program is one small command, "specctl group try", on the real environment.
type program struct {
	command.Spec
	command.Streams
	// run is the command's work. Without it, every file is printed.
	run func(env *command.Env, args []string) error
	// setUp, if set, adds to the command.
	setUp func(*command.Env, *cobra.Command)
}

// execute returns all that the program prints, on either stream and with single spaces, and then its exit status.
func (p program) execute(line string) string {
	var out strings.Builder
	if p.Out == nil {
		p.Out = &out
	}
	p.Err = &out
	env := command.NewEnv(p.Streams)
	env.Args = strings.Fields(line)
	env.Formats = []command.Format{groupOf("fsvca"), groupOf("fsshttpb", "onenote"), groupOf("hrl")}
	p.Use, p.Decodes, p.Shape = "try [INPUT...]", true, command.ShapeOf("", "")
	p.Run = func(args []string) error {
		if p.run == nil {
			return env.EachFile(args, env.Walker("fsvca", "fsshttpb", "onenote"), env.Print)
		}
		return p.run(env, args)
	}
	try := env.New(p.Spec)
	if p.setUp != nil {
		p.setUp(env, try)
	}
	root := command.Group("specctl", "Do it", try, command.Group("group", "Hold one", env.Validate(env.Formats[0], command.ByteOutputs, "", "")))
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetOut(env.Out)
	env.AddCommonFlags(root)
	env.TakeOverMessages(root)
	root.SetArgs(append([]string{}, env.Args...))
	status := env.Finish(root.ExecuteC())
	return fmt.Sprintf("%s [%d]", strings.Join(strings.Fields(filepath.ToSlash(out.String())), " "), status)
}

// groupOf returns a format whose documents say no more than where they are from.
func groupOf(name string, others ...string) command.Format {
	printFile := func(env *command.Env, file command.File) error {
		return file.Each(func(part formats.Part) error {
			doc := saying("<" + part.Source + ">")
			doc.Format, doc.Source, doc.Findings = name, part.Source, part.Findings
			return env.Emit(doc)
		})
	}
	summarize := func(_ formats.Part, parts iter.Seq[formats.Part]) inventory.Summary {
		for range parts {
			continue
		}
		return inventory.Summary{}
	}
	return command.Format{Name: name, Others: others, Print: printFile, Summarize: summarize, Shape: command.ShapeOf(name, name)}
}

func saying(text string) render.Document {
	return render.Document{Data: text, Table: func(p *render.Page) { p.Title("%s", text) }}
}

// want checks that a command line prints the pieces in their order. A piece after "!" must be nowhere.
func (p program) want(t *testing.T, line string, pieces ...string) {
	t.Helper()
	got := p.execute(line)
	rest := got
	for _, piece := range pieces {
		absent, isAbsent := strings.CutPrefix(piece, "!")
		isRight := !strings.Contains(got, absent)
		if !isAbsent {
			_, rest, isRight = strings.Cut(rest, piece)
		}
		if !isRight {
			t.Errorf("%s: want %q in:\n%.2000s", line, piece, got)
			return
		}
	}
}

// enterCase makes the current folder one of sound, damaged and unrelated files.
func enterCase(t *testing.T) {
	t.Helper()
	knowledge := fixture.Sample("laptop.fsvca")
	packed := fixture.Gzip(knowledge)
	packed[len(packed)-8]++ // its CRC
	files := map[string][]byte{
		"a.bin":       knowledge,
		"cut.bin":     knowledge[:len(knowledge)-9],
		"a.hrl":       fixture.Sample("monday.hrl"),
		"a.one":       fixture.Sample("section.one"),
		"prose":       []byte("These are only words."),
		"crc.gz":      packed,
		"mixed/a.bin": knowledge,
		"mixed/prose": []byte("These are only words."),
		"other/prose": []byte("These are only words."),
		"two/a.bin":   knowledge,
		"two/b.bin":   knowledge,
		"words/1":     []byte("These are only words."),
		"words/2":     nil,
		"torn/a.bin":  knowledge,
		"torn/b.zip":  fixture.ZIP("b.bin", string(knowledge))[:60],
		"a@010":       knowledge,
		"rows.csv":    fixture.Sample("scopes.csv"),
	}
	t.Chdir(t.TempDir())
	for name, data := range files {
		fixture.Must(0, os.MkdirAll(filepath.Dir(name), 0o700))
		fixture.Must(0, os.WriteFile(name, data, 0o600))
	}
}
