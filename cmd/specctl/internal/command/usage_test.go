package command_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/render"
)

func TestAFaultyCommandLineSaysWhatWasMeant(t *testing.T) {
	enterCase(t)
	for _, c := range [][]string{
		{"tyr", `unknown command "tyr"; did you mean try?`},
		{"tyr --from hex", `unknown command "tyr"`},
		{"nonsense", `unknown command "nonsense" Run`},
		{"verify", "did you mean 'specctl group validate'?"},
		{"version", "'specctl --version'"},
		{"dump", "'specctl inspect'"},
		{"group dump", `unknown command "dump" Run`},
		{"a.bin@4", "a.bin@4 is an input", "try 'specctl inspect a.bin@4'"},
		{"two", "try 'specctl scan two'"},
		{"group", "Usage: specctl group COMMAND", "!nothing to do"},
		{"try --json", "did you mean -o json?"},
		{"try --out x", "redirect its output with >"},
		{"try --format x", "did you mean -o?"},
		{"try --stirct", "did you mean --strict?"},
		{"try --jqq", "did you mean --jq?"},
		{"try --he", "there is no flag --he Run"},
		{"try --xyz", "there is no flag --xyz Run"},
		{"try -full", "there is no flag -f; did you mean --full?"},
		{"try --jq", "--jq needs a value"},
		{"try --full=much", "it takes no value"},
		{"try --color red", `--color cannot be "red"`, "always"},
		{"try ---", "a flag is written"},
		{"try --allow hrl.unclosd", "did you mean hrl.unclosed?"},
		{"try --allow nonsense", "in brackets"},
		{"try -o dot", `no "dot" output; it has table, json, jsonl, csv Run`},
		{"try -o a.json", "add > a.json"},
		{"try a.bin -o table --jq .", "--jq filters json"},
		{"try a.bin --jq [", "Run 'specctl try --help'"},
		{"group validate a.bin --field x -o json", "--field narrows"},
		{"try a.bin a.bin --hex 00", "got 3 arguments; the form is: specctl try [INPUT...] Run"},
		{"try", "got 0 arguments"},
	} {
		program{Spec: command.Spec{LeastArgs: 1, MostArgs: 2}}.want(t, c[0], append(c[1:], "[2]")...)
	}
	writer := program{setUp: func(env *command.Env, cmd *cobra.Command) {
		env.AddOutFlag(cmd, new(string), "the `FILE`")
		command.Require(cmd, "out")
	}}
	writer.want(t, "try a.bin", "needs --out (the FILE)", "[2]")
	writer.want(t, "try a.bin -o result", "use --out result", "[2]")
	writer.want(t, "try a.bin -o dot", `no "dot" output`, "[2]")
	writer.want(t, "try a.bin --out result", "[0]")

	onTerminal := program{Streams: command.Streams{InIsTerminal: true, OutIsTerminal: true}}
	onTerminal.want(t, "try", "Usage: specctl try", "[2]")
	onTerminal.want(t, "group validate a.bin -o html", "send it to a file", "[2]")
	onTerminal.want(t, "", "Usage: specctl COMMAND", "[0]")
}

func TestFlagsImplyAnOutput(t *testing.T) {
	for line, want := range map[string]render.Output{
		"try": render.Table, "try --jq .": render.JSON, "try --field a": render.Hexdump, "try --field a --jq .": render.Fields,
		"try --jq . -o jsonl": render.JSONL, "try --full": render.Table, "try --depth 1": render.Table,
	} {
		program{Spec: command.Spec{Outputs: command.ByteOutputs}, run: func(env *command.Env, _ []string) error {
			env.Say("%t %t", env.Prints(want), env.Summarizes())
			return nil
		}}.want(t, line, fmt.Sprint("true ", line == "try"))
	}
}

func TestColourIsForTerminalsThatWantIt(t *testing.T) {
	enterCase(t)
	for _, c := range []struct {
		flag, term, noColor   string
		isTerminal, isColored bool
	}{
		{"auto", "xterm", "", true, true}, {"auto", "xterm", "", false, false},
		{"auto", "dumb", "", true, false}, {"auto", "xterm", "1", true, false},
		{"always", "dumb", "1", false, true}, {"never", "xterm", "", true, false},
	} {
		t.Setenv("TERM", c.term)
		t.Setenv("NO_COLOR", c.noColor)
		got := program{Streams: command.Streams{OutIsTerminal: c.isTerminal}}.execute("try cut.bin --color " + c.flag)
		if strings.Contains(got, "\x1b[") != c.isColored {
			t.Errorf("%+v: %q", c, got)
		}
	}
}

func TestErrorsGetAdvice(t *testing.T) {
	paths := []string{"header.size", "block[0].entry[0].size", "header.cookie"}
	for _, c := range []struct {
		err    error
		advice string
	}{
		{&formats.Refusal{Path: "a", Offset: 1}, "'specctl carve a' lists the offsets"},
		{&formats.Refusal{}, "'specctl carve' searches other data"},
		{&formats.Refusal{IsSearched: true, HoldsFormats: true}, "shows what lies inside it"},
		{&formats.Refusal{IsSearched: true}, "will not help"},
		{&container.NotFoundError{}, "'specctl scan' lists its files"},
		{&container.NotFoundError{Others: []string{"a"}}, "!'specctl scan'"},
		{&render.FieldError{Path: "size"}, "only the binary formats"},
		{&render.FieldError{Path: "size", Paths: paths}, "mean header.size or block[0].entry[0].size?"},
		{&render.FieldError{Path: "haeder.cokie", Paths: paths}, "mean header.cookie?"},
		{input.ErrRedirected, "PowerShell 7.4"},
		{render.ErrOtherColumns, "use -o jsonl"},
		{render.ErrFilterLimit, "row by row"},
		{fixture.ErrDisk, "has failed; mend it [2]"},
	} {
		program{run: func(env *command.Env, _ []string) error {
			env.Formats[0].Advise = func(err error) string { return map[error]string{fixture.ErrDisk: "; mend it"}[err] }
			return c.err
		}}.want(t, "try", c.advice)
	}
}

func TestHelpFitsTheTerminal(t *testing.T) {
	var out strings.Builder
	p := program{Streams: command.Streams{Out: &out, Width: 40}, Spec: command.Spec{
		Short:   "Try it",
		Long:    "One\ntwo.\n\tIndented",
		Example: "  specctl try 'a long name' 1234567890 x\n  specctl try 'a long name' 1234567890 'x y'\n  specctl try 'a long name' 12345678901 x",
	}}
	p.execute("try --help")
	for _, piece := range []string{
		"Try it.\n\nOne two.\n  Indented\n\n",
		"  specctl try 'a long name' 1234567890 x\n",
		"  specctl try 'a long name' 1234567890 \\\n    'x y'\n",
		"  specctl try 'a long name' \\\n    12345678901 x\n",
		"\n  -h, --help           show this help\n",
		"(default auto)",
	} {
		if !strings.Contains(out.String(), piece) {
			t.Errorf("no %q in:\n%s", piece, &out)
		}
	}
	for line := range strings.Lines(out.String()) {
		if len(line) > 41 {
			t.Errorf("too wide: %s", line)
		}
	}
	program{}.want(t, "try --help", "Flags:", "!Commands:", "!Examples:", "!(also", "!Run '")
	program{}.want(t, "group --help", "Commands: validate, verify Check", "Run 'specctl group COMMAND --help'")
	program{}.want(t, "group validate --help", "(also specctl group verify)", "--field PATH")
}

func TestAPeriodIncludesItsBounds(t *testing.T) {
	at := func(hour int) time.Time { return fixture.Monday.Add(time.Duration(hour) * time.Hour) }
	for want, p := range map[string]command.Period{
		"01234": {}, "234": {Since: at(2)}, "012": {Until: at(2)}, "2": {Since: at(2), Until: at(2)}, "": {Since: at(3), Until: at(2)},
	} {
		held := ""
		for hour := range 5 {
			if p.Holds(at(hour)) {
				held += fmt.Sprint(hour)
			}
		}
		if held != want || (p.Check() != nil) != (want == "") || p.IsBounded() != (want != "01234") {
			t.Errorf("%+v holds the hours %q, want %q; its check gives %v", p, held, want, p.Check())
		}
	}
}
