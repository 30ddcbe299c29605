// Package command holds what every command is handed: the streams, the common flags, the inputs, the
// renderer, safe files and the exit status. It names no format.
package command

import (
	"cmp"
	"io/fs"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/flags"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// An Env is one run of the program.
type Env struct {
	Streams
	Flags    Flags
	Progress Progress
	// Shapes holds the shape of each command's output, for generating the manual.
	Shapes map[*cobra.Command]Shape
	// Formats are those that have commands.
	Formats []Format
	// Args is the command line, without the program's name.
	Args []string

	ledger    ledger.Ledger
	renderer  *render.Renderer
	choices   map[string]string
	label     string // of the value whose documents are being printed
	page      page
	started   bool // the command line has been accepted
	collector *collector

	// take, if set, gets the documents in place of the renderer.
	take         func(render.Document) error
	firstFailure error

	read       []fs.FileInfo // files and folders that are inputs, and must not be written
	written    map[string]bool
	stdinTaken bool

	validates bool // the documents are about their findings
	// Until a file has given a document, the findings that would go beside the output wait, in case it gives none.
	awaitsDocument bool
	awaiting       []wire.Finding
}

// Flags are those that every command has, or that many share.
type Flags struct {
	Full, Strict, Force bool
	MaxSize             int64
	From, Field         string
	Parents             []string

	output, color, jq         string
	raw                       bool
	depth                     int
	hex, exclude, only, allow []string
}

// NewEnv returns the environment of a run on the given streams.
func NewEnv(streams Streams) *Env {
	e := &Env{Streams: streams, Shapes: map[*cobra.Command]Shape{}, written: map[string]bool{}}
	e.choices, e.collector = map[string]string{}, &collector{}
	if streams.ErrIsTerminal {
		e.Progress.out = streams.Err
	}
	return e
}

// AddCommonFlags gives the root the flags that serve every command.
func (e *Env) AddCommonFlags(root *cobra.Command) {
	e.Flags.color = "auto"
	e.Flags.MaxSize = container.DefaultMaxSize
	f := root.PersistentFlags()
	f.StringVarP(&e.Flags.output, "output", "o", "",
		"the output `FORMAT`: table, json, jsonl, csv, or another that the command lists")
	f.StringVar(&e.Flags.jq, "jq", "", "filter each JSON document, or each row of jsonl or fields, with a jq `EXPR`")
	f.BoolVarP(&e.Flags.raw, "raw-output", "r", false, "print the strings that --jq gives without quotes")
	f.BoolVar(&e.Flags.Full, "full", false, "leave nothing out: whole trees, lists and payloads, in JSON too")
	f.Var(flags.Count(&e.Flags.depth), "depth", "show `N` levels of a hexdump, or of the tree that a table would summarize")
	f.BoolVar(&e.Flags.Strict, "strict", false, "treat warnings as failures")
	f.Var(flags.CheckedList(&e.Flags.allow, checkRule), "allow",
		"show the findings of this `RULE`, but let them fail nothing; may be repeated")
	f.Var(flags.OneOf(&e.Flags.color, "auto", "always", "never"), "color", "`WHEN` to use colour: auto, always or never")
	f.Var(flags.Size(&e.Flags.MaxSize), "max-size", "refuse to hold or spool a document larger than this `SIZE`")
	f.BoolP("help", "h", false, "show this help")
}

// start checks the common flags against a command's outputs, and makes the renderer.
func (e *Env) start(cmd *cobra.Command, offered, args []string) (err error) {
	if err := e.chooseOutput(cmd, offered); err != nil {
		return err
	}
	e.renderer, err = render.New(e.Out, e.Err, render.Options{
		Output:       render.Output(e.Flags.output),
		Color:        e.usesColor(e.OutIsTerminal),
		ColorJSON:    e.usesColor(e.OutIsTerminal) && e.OutIsTerminal, // in a pipe it is a program that reads it
		AsideColor:   e.usesColor(e.ErrIsTerminal) && e.ErrIsTerminal,
		Indent:       e.OutIsTerminal,
		Width:        e.Width,
		AsideWidth:   e.ErrWidth,
		OffsetPrefix: "0x",
		Depth:        e.Flags.depth,
		Field:        e.Flags.Field,
		Full:         e.Flags.Full,
		FullFlag:     "--full",
		Strict:       e.Flags.Strict,
		JQ:           e.Flags.jq,
		Raw:          e.Flags.raw,
		MaxSize:      max(e.Flags.MaxSize, 1<<20), // a limit that is meant for the inputs must leave room for a report
	})
	e.ledger.Policy = ledger.Policy{Strict: e.Flags.Strict, Allowed: e.Flags.allow}
	if e.Prints(render.HTML) {
		e.startPage("specctl "+cmd.Root().Version, args)
		e.page.addsAnswers = slices.Contains(offered, string(render.Hexdump)) && e.Flags.Field == ""
	}
	e.started = err == nil
	e.collector.limitGarbage(e.Flags.MaxSize)
	return err
}

func (e *Env) chooseOutput(cmd *cobra.Command, offered []string) error {
	f := &e.Flags
	switch {
	case f.jq != "" && f.Field != "":
		f.output = cmp.Or(f.output, string(render.Fields))
	case f.jq != "":
		f.output = cmp.Or(f.output, string(render.JSON))
	case f.Field != "":
		f.output = cmp.Or(f.output, string(render.Hexdump))
	}
	switch {
	case f.output == "" && len(offered) > 0:
		f.output = offered[0]
	case f.output != "" && !slices.Contains(offered, f.output):
		return unknownOutput(cmd, f.output, offered)
	}
	if f.jq != "" && !e.Prints(render.JSON, render.JSONL, render.Fields) {
		return Usagef("--jq filters json or jsonl or fields, not %s", f.output)
	}
	if f.Field != "" && !e.Prints(render.Hexdump, render.Fields, render.HTML) {
		return Usagef("--field narrows hexdump, fields or html, not %s", f.output)
	}
	if e.Prints(render.HTML) && e.OutIsTerminal {
		return Usagef("-o html writes a page for a browser; send it to a file, as with > page.html")
	}
	return nil
}

func (e *Env) usesColor(isTerminal bool) bool {
	if e.Flags.color != "auto" {
		return e.Flags.color == "always"
	}
	return isTerminal && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
}

// Summarizes reports whether the output is a table, of which the reader has not asked for more.
func (e *Env) Summarizes() bool { return e.Prints(render.Table) && !e.Flags.Full && e.Flags.depth == 0 }

// Prints reports whether the output is one of those given.
func (e *Env) Prints(outputs ...render.Output) bool {
	return slices.Contains(outputs, render.Output(e.Flags.output))
}
