package command

import (
	"cmp"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/flags"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// OutputsKey is the annotation that lists a command's outputs, the default first.
const OutputsKey = "outputs"

// The usual sets of outputs.
const (
	RowOutputs  = "table json jsonl csv"
	PageOutputs = RowOutputs + " html"
	ByteOutputs = RowOutputs + " hexdump fields html"
)

// A Spec describes a command that does work.
type Spec struct {
	Use, Short, Long, Example string
	// LeastArgs and MostArgs count each --hex as an argument. A MostArgs of zero is no limit.
	LeastArgs, MostArgs int
	// Outputs are [RowOutputs] by default, and none for a command that has no Shape.
	Outputs string
	// Decodes is set if the arguments are INPUTs, which may be text and may be given by --hex.
	Decodes bool
	// Inputs says how the inputs go into the result.
	Inputs ledger.Use
	Shape  Shape
	Run    func(args []string) error

	validates bool
}

// A Shape holds values of the types that a command prints: as "data" in JSON, and as rows.
type Shape struct {
	Data, Rows []any
	// LeavesOut is set if the document has the key left_out.
	LeavesOut bool
}

// ShapeOf returns the shape of a command with one type of each.
func ShapeOf(data, row any) Shape { return Shape{Data: []any{data}, Rows: []any{row}} }

// otherNames holds the commands that go by two names under every format.
var otherNames = map[string][]string{"decode": {"dump"}, "dump": {"decode"}, "validate": {"verify"}}

// New returns the command that s describes.
func (e *Env) New(s Spec) *cobra.Command {
	if s.Shape.Data != nil {
		s.Outputs = cmp.Or(s.Outputs, RowOutputs)
	}
	cmd := &cobra.Command{
		Use:         s.Use,
		Short:       s.Short,
		Long:        strings.TrimSpace(s.Short + ".\n\n" + s.Long),
		Example:     s.Example,
		Annotations: map[string]string{OutputsKey: s.Outputs},
		RunE:        func(cmd *cobra.Command, args []string) error { return e.run(cmd, s, args) },
	}
	cmd.Aliases = otherNames[cmd.Name()]
	if s.Outputs != "" {
		cmd.Long += "\n\nOutputs: " + strings.ReplaceAll(s.Outputs, " ", ", ") + "."
	}
	if s.Outputs == ByteOutputs {
		cmd.Flags().StringVar(&e.Flags.Field, "field", "", "show only the field or structure at this `PATH`, as -o fields prints it")
	}
	if s.Decodes {
		cmd.Flags().Var(flags.List(&e.Flags.hex), "hex", "an input given inline as hex or base64 `TEXT`; may be repeated")
		cmd.Flags().Var(flags.OneOf(&e.Flags.From, "raw", "hex", "base64"), "from",
			"read inputs in this `ENCODING` instead of detecting it: hex, base64, or raw, which unpacks nothing")
		e.AddParentFlag(cmd)
		e.AddExcludeFlag(cmd)
		e.addOnlyFlag(cmd)
	}
	if s.Decodes && s.MostArgs == 0 && (s.Inputs == ledger.Separate || s.Inputs == ledger.Searched) {
		s.Shape.Data = append(slices.Clip(s.Shape.Data), undecodedData{})
	}
	s.Shape.LeavesOut = s.Inputs == ledger.Gathered
	e.Shapes[cmd] = s.Shape
	return cmd
}

func (e *Env) run(cmd *cobra.Command, s Spec, args []string) error {
	if runtime.GOOS == "windows" {
		args = input.ExpandWildcards(args)
	}
	if err := e.start(cmd, strings.Fields(s.Outputs), args); err != nil {
		return err
	}
	if n := len(args) + len(e.Flags.hex); n < s.LeastArgs || s.MostArgs > 0 && n > s.MostArgs {
		form := strings.TrimSuffix(cmd.UseLine(), " [flags]")
		return Usagef("got %s; the form is: %s", wire.Count(n, "argument"), form)
	}
	if err := checkRequired(cmd); err != nil {
		return err
	}
	e.ledger.Use, e.validates = s.Inputs, s.validates
	return s.Run(args)
}

// Group returns a command that only holds others. Its examples are the first line of the first two.
func Group(use, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use:                        use,
		Short:                      short,
		SuggestionsMinimumDistance: 2,
		Args:                       refuseUnknownCommand,
		RunE:                       showUsage,
	}
	cmd.AddCommand(commands...)
	var examples []string
	for _, c := range commands[:min(len(commands), 2)] {
		first, _, _ := strings.Cut(c.Example, "\n")
		examples = append(examples, first)
	}
	cmd.Example = strings.Join(examples, "\n")
	return cmd
}

func showUsage(cmd *cobra.Command, _ []string) error {
	if !cmd.HasParent() {
		return cmd.Help()
	}
	return errNothingToDo
}
