package container

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"sync"
	"unicode/utf8"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/textvalue"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var ruleCutValue = wire.NewRule("container.cut-value", wire.Error, "specctl",
	"A value in text ends where a query tool cuts long values.")

var ruleNoValue = wire.NewRule("container.no-value", wire.Error, "specctl",
	"A row of a query's result has something else in its column of knowledge, such as `System.Byte[]`.")

// textWindow is how much text is searched at once. It grows for a value that is longer.
const textWindow = 4 << 20

var windows = sync.Pool{New: func() any { return new([textWindow]byte) }}

// Values says how to look for values in text.
type Values struct {
	// Formats are those whose signatures are looked for.
	Formats []wire.Format
	// Reads, if set, reports whether a decoder finds something in the text itself. Text with values in it is
	// then listed too, after them.
	Reads func(*input.Input) bool
	// Databases has values looked for in workbooks, .bacpac and SQLite files and the output of bcp -n too.
	Databases bool
	// Nulls has the rows of a query's result that have NULL for a knowledge listed, as empty inputs with [ReasonNull].
	Nulls bool
	// Carries, if set, reports whether head starts text that is not to be searched.
	//
	// Deprecated: use [Walker.Claims].
	Carries func(head []byte) bool
}

// A textWalk lists the values in one text.
type textWalk struct {
	*walk
	in     *input.Input
	sample *input.Sample
	// ownXML is set if unescaped XML elements are left to the decoder of the whole text, and hasLiteral once one is.
	ownXML, hasLiteral bool
	// line is that of the last value, and place its number on that line.
	line, place int
	// linesBefore counts the lines that end before the text that is being searched.
	linesBefore int
	listed      bool
	table       textvalue.Table
}

// openText lists the values in text as its members, unless the text is wholly one value or holds none.
func (w *walk) openText(in *input.Input, sample *input.Sample) {
	if w.finder == nil {
		w.finder = textvalue.NewFinder(w.Values.Formats)
	}
	t := &textWalk{walk: w, in: in, sample: sample, ownXML: textenc.StartsXML(sample.Bytes) || w.Everything}
	t.table = textvalue.ReadTable(sample.Text)
	var err error
	isCarrier := w.Values.Carries != nil && w.Values.Carries(sample.Bytes)
	if w.finder != nil && !isCarrier && !t.isOneElement() {
		err = t.search()
	}
	switch {
	case err != nil:
		w.emit(Trouble(in, err))
	case !t.listed || t.hasLiteral || w.Values.Reads != nil && w.Values.Reads(in):
		w.leaf(Of(in, Decoded))
	}
}

// isOneElement reports whether XML has one of ours as its root, and so holds nothing else.
func (t *textWalk) isOneElement() bool {
	if !textenc.StartsXML(t.sample.Bytes) {
		return false
	}
	text := t.sample.Text[:min(len(t.sample.Text), 2048)]
	values := t.finder.Find(text)
	if len(values) == 0 || values[0].Form != textvalue.Literal {
		return false
	}
	before := text[:values[0].Start]
	return bytes.Count(before, []byte("<")) == bytes.Count(before, []byte("<?"))
}

func (t *textWalk) search() error {
	if !t.sample.Whole {
		return t.searchByWindows()
	}
	values := t.finder.Find(t.sample.Text)
	if t.isOneValue(t.sample.Text, values, true) {
		return nil
	}
	return t.list(t.sample.Text, values)
}

func (t *textWalk) searchByWindows() error {
	text := &input.Watched{Reader: textenc.NewReader(io.NewSectionReader(t.in, 0, input.NoLimit), t.sample.Bytes)}
	room := windows.Get().(*[textWindow]byte)
	defer windows.Put(room)
	window, size := room[:0], textWindow
	for first, read := true, int64(0); !t.stopped; first = false {
		held := len(window)
		window = slices.Grow(window, size-held)[:size]
		n, err := io.ReadFull(text, window[held:])
		if text.Err != nil {
			return text.Err
		}
		isLast := err != nil
		window, read = window[:held+n], read+int64(n)
		values := t.finder.Find(window)
		if first && t.isOneValue(window, values, isLast) {
			return nil
		}
		done := len(window)
		if !isLast {
			values, done = finished(window, values)
		}
		switch err := t.list(window[:done], values); {
		case isLast || err != nil:
			return err
		case t.in.KnownSize() < 0 && read > t.MaxSize: // a pipe may have no end
			return wire.TooLarge("text from a stream", t.MaxSize)
		case done == 0 && int64(size) > t.MaxSize:
			return wire.TooLarge("a value in the text", t.MaxSize)
		case done < size/2:
			size *= 2
		}
		t.linesBefore += countLines(window[:done])
		window = window[:copy(window, window[done:])]
	}
	return nil
}

// finished returns the values that surely end in this window, and the offset at which the next window must start.
func finished(window []byte, values []textvalue.Value) ([]textvalue.Value, int) {
	const margin = 4 << 10 // for a signature that the window cuts
	const longestRow = textWindow / 4
	done := max(len(window)-margin, 0)
	if n := len(values); n > 0 && !values[n-1].Whole {
		done = min(done, max(values[n-1].Start, done-textWindow/2))
	}
	for _, v := range slices.Backward(values) {
		if v.End > done {
			done = min(done, v.Start)
		}
	}
	// A window starts with a whole row if it can, which gives a value its label and column, and never inside a word.
	if i := bytes.LastIndexByte(window[:done], '\n'); i >= 0 && done-i < longestRow {
		done = i + 1
	} else {
		done = bytes.LastIndexAny(window[:done], " \t\r\n\",'") + 1
	}
	for len(values) > 0 && values[len(values)-1].End > done {
		done = min(done, values[len(values)-1].Start)
		values = values[:len(values)-1]
	}
	return values, done
}

// isOneValue reports whether the text is one value, give or take a typo. It is then decoded as a whole, so that a
// fault in it gets its line and column.
func (t *textWalk) isOneValue(window []byte, values []textvalue.Value, isWholeText bool) bool {
	switch form := t.sample.Form; {
	case form == input.Raw:
		return false
	case form == input.Dump || form == input.CArray: // in a real dump or array, offsets or commas break up every value
		return !slices.ContainsFunc(values, func(v textvalue.Value) bool { return v.Whole })
	case len(values) == 0:
		return isWholeText || isAllEncoded(window)
	}
	v := values[0]
	before := bytes.Trim(window[:v.Start], " \t\r\n\"'")
	switch after := window[v.End:]; {
	case len(values) > 1 || v.Form == textvalue.Nested || v.Form == textvalue.Array:
		return false
	case len(before) > 0:
		return bytes.HasPrefix(before, []byte("-----BEGIN")) // as certutil -encode writes it
	case v.CutAt() > 0:
		t.in.Findings = append(t.in.Findings, cutFinding(v.CutAt()))
		return len(bytes.TrimSpace(after)) == 0 && v.Length%2 == 0 // half a byte would be refused as damaged hex
	default:
		return !v.Whole && !endsLine(after) || !hasWords(after)
	}
}

func endsLine(rest []byte) bool {
	rest = bytes.TrimLeft(rest, " \t")
	return len(rest) > 0 && (rest[0] == '\r' || rest[0] == '\n' || rest[0] == ',')
}

// hasWords tells a remark such as "(1 row affected)", in any language, from a stray character in hex.
func hasWords(text []byte) bool {
	const leastOthers = 3
	others := 0
	for _, c := range text {
		lower := c | 0x20
		if lower > 'f' && lower <= 'z' && lower != 'x' || c == '(' || c == ')' || c >= utf8.RuneSelf && utf8.RuneStart(c) {
			others++
		}
	}
	return others >= leastOthers
}

// isAllEncoded reports whether text lacks the marks that tables and logs have.
func isAllEncoded(text []byte) bool { return !bytes.ContainsAny(text, ",\t|(") }

func cutFinding(limit int) wire.Finding {
	return ruleCutValue.At(0, 0, "the value ends after %d characters, where the query tool cuts it: sqlcmd and "+
		"Management Studio cut at 256, 43,679 or 65,535; save it again with 'sqlcmd -y 0', or raise the limit under "+
		"Query Options", limit)
}

// list opens the values in a stretch of the text. None comes out of a compressed file that fails its check.
func (t *textWalk) list(text []byte, values []textvalue.Value) error {
	if len(values) > 0 && t.in.Checked {
		if _, err := t.in.End(input.NoLimit); err != nil {
			return err
		}
	}
	t.table.Describe(text, values)
	gaps := t.gaps(text, values)
	line, counted := t.linesBefore+1, 0
	lineAt := func(offset int) int {
		line += countLines(text[counted:offset])
		counted = offset
		return line
	}
	openGaps := func(before int) {
		for ; len(gaps) > 0 && gaps[0].Start <= before; gaps = gaps[1:] {
			t.openGap(gaps[0], lineAt(gaps[0].Start))
		}
	}
	for _, v := range values {
		openGaps(v.Start)
		if v.Form == textvalue.Literal && t.ownXML {
			t.hasLiteral = true
			continue
		}
		if at := lineAt(v.Start); at != t.line {
			t.line, t.place = at, 0
		}
		t.place++
		t.listed = true
		t.openValue(v)
	}
	openGaps(len(text))
	return nil
}

// gaps returns the rows that have no knowledge: all of them under Nulls, or else those that Export-Csv has spoilt.
func (t *textWalk) gaps(text []byte, values []textvalue.Value) []textvalue.Gap {
	if t.Values.Nulls {
		return t.table.Gaps(text, values)
	}
	if !t.table.HasHeading() {
		return nil
	}
	return slices.DeleteFunc(t.table.Gaps(text, values), func(g textvalue.Gap) bool { return g.Cell != textvalue.ByteArrayName })
}

func (t *textWalk) openGap(gap textvalue.Gap, line int) {
	name := fmt.Sprintf("%s!line%d", t.in.Name, line)
	if t.stopped || !t.only.allows(name) {
		return
	}
	t.listed = true
	switch gap.Cell {
	case "":
		member := valueIn(t.in, name, nil)
		member.Label = gap.Label
		part := Of(member, Decoded)
		part.Format, part.Reason = t.Values.Formats[0].Name, ReasonNull
		t.emit(part)
	case textvalue.ByteArrayName:
		t.emit(lostMember(name, ReasonSealed, ruleNoValue.At(0, 0, "Export-Csv has written System.Byte[] in place of the "+
			"knowledge; export it again with CONVERT(varchar(max), scope_sync_knowledge, 1) in the query")))
	default:
		t.emit(lostMember(name, ReasonSealed, ruleNoValue.At(0, 0, "the row has %.40q where its knowledge should be", gap.Cell)))
	}
}

func countLines(text []byte) int {
	return bytes.Count(text, []byte("\n")) + bytes.Count(text, []byte("\r")) - bytes.Count(text, []byte("\r\n"))
}

func (t *textWalk) openValue(v textvalue.Value) {
	name := fmt.Sprintf("%s!line%d", t.in.Name, t.line)
	if t.place > 1 {
		name += fmt.Sprintf(".%d", t.place)
	}
	if t.stopped || !t.only.allows(name) {
		return
	}
	member := valueIn(t.in, name, bytes.Clone(v.Data)) // plain XML lies in the window, which is used again
	member.Label, member.Column = v.Label, v.Column
	if limit := v.CutAt(); limit > 0 {
		member.Findings = []wire.Finding{cutFinding(limit)}
	}
	inheritUnchecked(member, t.in)
	if t.only.is(name) {
		t.only.place(member)
	}
	t.leaf(Of(member, Decoded))
}
