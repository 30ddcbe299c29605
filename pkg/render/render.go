// Package render prints decoded data as tables, JSON, JSON Lines, CSV, annotated hexdumps, web pages
// and lists of fields. It knows no format: a command describes its result as a [Document], and every
// output is streamed from that. Make a [Renderer] with [New], give it each document, and end with [Renderer.Close].
//
// Text that came from an input stays text in every output.
package render

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"

	"github.com/itchyny/gojq"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// Output is a way to print a document.
type Output string

// The outputs.
const (
	Table    Output = "table"
	JSON     Output = "json"
	JSONL    Output = "jsonl"
	CSV      Output = "csv"
	Hexdump  Output = "hexdump"
	Fields   Output = "fields"
	DOT      Output = "dot"
	Markdown Output = "markdown"
	HTML     Output = "html"
)

// Options say how a [Renderer] prints.
type Options struct {
	Output Output
	Color  bool
	Indent bool // JSON
	Full   bool // show payloads whole
	Strict bool // warnings fail
	// FullFlag, if set, names the flag that turns on Full, such as "--full". Outputs mention it where they leave something out.
	FullFlag string
	// Width is that of the terminal, and no line is longer. If it is zero, only prose wraps, at 100 columns.
	Width int
	// OffsetPrefix, such as "0x", goes before each offset of a hexdump.
	OffsetPrefix string
	// Depth, unless it is zero, is how many levels of a tree are shown.
	Depth int
	// Field, if set, is the path of the one field or structure that hexdumps, lists of fields and web pages show.
	// Documents without it are left out, and [Renderer.Close] reports it if none has it.
	Field string
	// ColorJSON colours JSON, which only a terminal can then read.
	ColorJSON bool
	// AsideColor and AsideWidth are Color and Width for the aside writer of [New], which is usually standard error.
	AsideColor bool
	AsideWidth int
	// JQ filters each JSON document or row. With Raw, its string results are printed without quotes.
	JQ  string
	Raw bool
	// MaxSize, unless it is zero, limits what JQ holds in memory.
	MaxSize int64
}

// offer returns the end of a sentence about what is left out: "; --full lists them".
func (o Options) offer(words string) string {
	if o.FullFlag == "" {
		return ""
	}
	return "; " + o.FullFlag + " " + words
}

// A Document is one result, described for every output that it has.
type Document struct {
	Format, Source string
	// Label is what the text around a value calls it.
	Label    string
	Findings []wire.Finding

	// Data is the "data" of the JSON envelope. A [List] in it is streamed.
	Data any
	// Rows serves JSON Lines and CSV.
	Rows Rows
	// Table writes what a person wants first. The findings follow it.
	Table func(*Page)
	// Prose serves Markdown.
	Prose func(*Prose)
	// Graph serves DOT.
	Graph func(*Graph)
	// Fields decodes the data again for a sink, and Bytes holds the bytes at the fields' offsets.
	Fields func(wire.Sink)
	Bytes  io.ReaderAt
	// Outcome, if set, gives JSON what is known only once Data has been streamed: more findings, and
	// any error that kept the work from being finished.
	Outcome func() ([]wire.Finding, error)
	// Judge, if set, decides whether the document is ok, from all its findings and any error. Otherwise
	// [Options.Strict] does.
	Judge func([]wire.Finding, error) bool
	// LeftOut, unless it is nil, lists what a result over several inputs does not cover.
	LeftOut []LeftOut
	// Verdict marks a document that is about its findings: the table lists them as a compiler
	// would, and they are its rows.
	Verdict bool
}

// A LeftOut is a file or member that a result does not cover.
type LeftOut struct {
	Source string `json:"source"`
	What   string `json:"what"`
}

func (r *Renderer) isOK(doc Document, findings []wire.Finding, err error) bool {
	if doc.Judge != nil {
		return doc.Judge(findings, err)
	}
	return err == nil && wire.Sound(findings, r.options.Strict)
}

// Failure returns the [Document.Outcome] of work that has ended with err, which may be nil.
func Failure(err error) func() ([]wire.Finding, error) {
	return func() ([]wire.Finding, error) { return nil, err }
}

// A Renderer prints documents one after another.
type Renderer struct {
	options Options
	out     *bufio.Writer
	aside   io.Writer
	jsonOut io.Writer // out, or what colours JSON on the way to it
	layout  layout
	web     webPage
	colors  palette
	encoder *encoder
	filter  *gojq.Code
	need    *need    // what is written of each JSON value
	columns []string // of the CSV header, once it is written
	printed bool

	// hasField is set once a document has had [Options.Field]. Until then, other paths are gathered to suggest.
	hasField    bool
	suggestions suggestions
}

// New returns a renderer that prints to out. Findings for which an output has no place go to aside.
func New(out, aside io.Writer, options Options) (*Renderer, error) {
	r := &Renderer{
		options:     options,
		out:         bufio.NewWriterSize(out, 64<<10),
		aside:       aside,
		layout:      layout{width: cmp.Or(options.Width, 100), fits: options.Width > 0}.within(0),
		colors:      newPalette(options.Color),
		encoder:     &encoder{full: options.Full, plans: map[reflect.Type]*plan{}},
		need:        everything,
		suggestions: suggestions{},
		web:         webPage{taken: map[string]int{}},
	}
	r.jsonOut = r.out
	if options.ColorJSON {
		r.jsonOut = newJSONPainter(r.out, r.colors)
	}
	var err error
	if options.JQ != "" {
		const expansion = 4 // a value takes several times the room of its JSON
		r.encoder.limit = (options.MaxSize + expansion - 1) / expansion
		err = r.compileFilter()
	} else if options.Output != CSV {
		r.encoder.out, r.encoder.indent = r.jsonOut, options.Indent && options.Output == JSON
	}
	return r, err
}

// Render prints one document and flushes it.
func (r *Renderer) Render(doc Document) error {
	if doc.Verdict {
		doc.Rows = RowsOf(slices.Values(wire.From(doc.Source, doc.Findings)))
	}
	if r.options.Field != "" {
		var found bool
		if doc, found = r.narrow(doc); !found {
			return nil
		}
	}
	err := r.render(doc)
	r.printed = true
	if flushErr := r.out.Flush(); flushErr != nil {
		return &WriteError{flushErr}
	}
	if !r.showsFindings(doc) {
		r.Mention(doc.Source, doc.Findings)
	}
	return err
}

// Close ends the output. A web page is written only now, with the record of its run.
func (r *Renderer) Close(record Record) error {
	if r.options.Field != "" && !r.hasField {
		return r.suggestions.error(r.options.Field)
	}
	if len(r.web.views)+len(record.Entries) == 0 && !record.IsReport {
		return nil
	}
	r.writePage(record)
	if err := r.out.Flush(); err != nil {
		return &WriteError{err}
	}
	return nil
}

// Flush writes out what has been printed of a document that is slow to come. A failure is kept for [Renderer.Render].
func (r *Renderer) Flush() { r.out.Flush() }

func (r *Renderer) render(doc Document) error {
	switch output := r.options.Output; {
	case output == Table:
		r.table(doc)
	case output == JSON:
		return r.json(doc)
	case (output == JSONL || output == CSV) && doc.Rows.list == nil: // there is nothing to print
	case output == JSONL:
		return r.jsonLines(doc.Rows.list)
	case output == CSV:
		return r.csv(doc.Rows.list)
	case output == Hexdump && doc.Fields != nil:
		return r.hexdump(doc)
	case output == HTML:
		return r.html(doc, false)
	case output == Fields && doc.Fields != nil:
		return r.fields(doc)
	case output == Markdown && doc.Prose != nil:
		doc.Prose(&Prose{out: r.out, started: r.printed})
	case output == DOT && doc.Graph != nil:
		r.dot(doc)
	default:
		return fmt.Errorf("%s has no %s output; it has table, json, jsonl and csv", doc.Format, output)
	}
	return nil
}

func (r *Renderer) showsFindings(doc Document) bool {
	switch r.options.Output {
	case Table, HTML:
		return true
	case Hexdump:
		return doc.Fields != nil
	case JSON:
		return r.options.JQ == "" || r.isOK(doc, doc.Findings, nil)
	case JSONL, CSV:
		return doc.Verdict
	default:
		return false
	}
}

// separate puts an empty line between the documents that people read.
func (r *Renderer) separate() {
	if r.printed {
		r.out.WriteByte('\n')
	}
}

// ErrFilterLimit is wrapped by the error for a document of which [Options.JQ] needs more than [Options.MaxSize] allows.
var ErrFilterLimit = errors.New("the jq filter needs too much of the document")

// A WriteError is a failure to write the output, after which no document can be printed.
type WriteError struct{ Err error }

func (e *WriteError) Error() string { return "writing the output: " + e.Err.Error() }
func (e *WriteError) Unwrap() error { return e.Err }

// BytesAt returns data as the [Document.Bytes] of a document that lies at offset in its input.
func BytesAt(data []byte, offset int64) io.ReaderAt { return placedBytes{data, offset} }

type placedBytes struct {
	data   []byte
	offset int64
}

func (b placedBytes) ReadAt(p []byte, offset int64) (int, error) {
	if offset < b.offset {
		return 0, io.EOF
	}
	return bytes.NewReader(b.data).ReadAt(p, offset-b.offset)
}
