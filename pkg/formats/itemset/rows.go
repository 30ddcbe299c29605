package itemset

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/pages"
)

// longestLine is also how much is read at a time, which fits in a core's cache.
const longestLine = 256 << 10

// mostReserved caps the room that is reserved for items, since a file's size proves nothing about its content.
const mostReserved = 16 << 20

var (
	timestampNames = []string{"timestamp", "created_at", "createdat", "created at", "created", "time", "ts"}
	idNames        = []string{"id", "event_id", "eventid", "event id", "hash"}
)

// spreadsheetError matches a row whose first cell is #N/A, #VALUE!, ##### or the like, which is no comment.
var spreadsheetError = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(##+|#[¡¿]?\p{Lu}[\p{Lu}/0]*[!?]?)"?[,;\t].*[0-9#]`)
})

// A rowReader reads delimited text.
type rowReader struct {
	*Collection
	items   []negentropy.Item
	line    int
	skipBad bool
	// columns is the number that a heading has named, if that is more than two.
	columns, timestampAt, idAt int
	started                    bool // a heading or an item has been read
	named                      bool // that heading names the columns
}

func (c *Collection) readRows(r io.Reader, options Options) ([]negentropy.Item, error) {
	const shortestLine = len("0,\n") + idDigits
	rows := rowReader{Collection: c, skipBad: options.SkipBad}
	most := min(int(max(options.Size, 0))/shortestLine+1, mostReserved)
	rows.items = pages.Make[negentropy.Item](most)[:0] // pages that are never touched cost nothing
	size := int64(longestLine)
	if options.Size > 0 {
		size = min(size, 2*options.Size) // room for UTF-16 that grows as it is decoded
	}
	buffer, held := make([]byte, size), 0
	for {
		n, err := io.ReadFull(r, buffer[held:])
		last := err != nil // Read tells a failure from the end
		rest, err := rows.readLines(buffer[:held+n], last)
		if err == nil && len(rest) == len(buffer) {
			rows.line++
			err = fmt.Errorf("it is longer than %d bytes", longestLine)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", rows.line, err)
		}
		if held = copy(buffer, rest); last {
			return rows.items, nil
		}
	}
}

// readLines reads the whole lines in text, and returns the rest.
func (r *rowReader) readLines(text []byte, last bool) ([]byte, error) {
	for {
		if r.columns == 0 {
			before := len(r.items)
			r.items, text = appendPlainLines(r.items, text)
			r.line += len(r.items) - before
		}
		length, line, _ := textenc.ScanLines(text, last)
		if length == 0 {
			return text, nil
		}
		text = text[length:]
		r.line++
		if err := r.readLine(string(line)); err != nil && r.skipBad {
			r.skip(r.line, fmt.Errorf("line %d: %w", r.line, err))
		} else if err != nil {
			return nil, err
		}
	}
}

func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\x1a' }

func (r *rowReader) readLine(line string) error {
	trimmed := strings.TrimFunc(line, isBlank)
	switch content := strings.TrimLeft(trimmed, `"`); {
	case strings.HasPrefix(content, "#") && spreadsheetError().MatchString(content):
		return fmt.Errorf(
			"it opens with a spreadsheet's error value: %.100q; if it is a comment, put a space after the #", trimmed)
	case strings.HasPrefix(content, "#"), strings.HasPrefix(content, "//"), len(content) <= 5 &&
		strings.HasPrefix(content, "sep="):
		return nil
	case strings.HasPrefix(content, "{"), strings.HasPrefix(content, "["):
		return errors.New("it is JSON, which cannot follow comments or other lines")
	}
	fields := splitFields(line, r.columns > 0)
	if len(fields) == 0 {
		return nil
	}
	first := !r.started && len(r.items) == 0
	afterTitle := len(r.items) == 0 && len(r.Findings) == 1 && !r.named // what was taken as a heading was a title
	r.started = true
	if (first || afterTitle) && r.readNamedHeading(fields) || first && r.readOtherHeading(fields) {
		return nil
	}
	timestampAt, idAt := 0, 1
	switch {
	case r.columns > 0 && len(fields) == r.columns:
		timestampAt, idAt = r.timestampAt, r.idAt
	case r.columns > 0:
		return fmt.Errorf("it has %d columns, but the heading has %d", len(fields), r.columns)
	case len(fields) != 2 && slices.ContainsFunc(fields, isRounded):
		return roundedError("value", fields[slices.IndexFunc(fields, isRounded)])
	case len(fields) != 2 && first && !slices.ContainsFunc(fields, func(field string) bool { return len(field) == idDigits }):
		return fmt.Errorf("%.80q is neither an item (timestamp,id) nor a heading that names both columns; "+
			"if it is a title, put # before it", trimmed)
	case len(fields) != 2:
		return fmt.Errorf("it has %s, expected a timestamp and an ID: %.100q", wire.Count(len(fields), "column"), trimmed)
	case len(fields[0]) > len(fields[1]) && len(fields[0]) > len("18446744073709551615"): // too long for a timestamp
		timestampAt, idAt = 1, 0
	}
	item, err := ParseItem(fields[timestampAt], fields[idAt])
	if err == nil {
		r.items = append(r.items, item)
	}
	return err
}

// readNamedHeading reports whether fields name the two columns that matter.
func (r *rowReader) readNamedHeading(fields []string) bool {
	named := func(names []string) int {
		return slices.IndexFunc(fields, func(field string) bool { return slices.Contains(names, strings.ToLower(field)) })
	}
	r.timestampAt, r.idAt = named(timestampNames), named(idNames)
	if r.named = r.timestampAt >= 0 && r.idAt >= 0; r.named && len(fields) > 2 {
		r.columns = len(fields)
	}
	return r.named
}

// readOtherHeading reports whether fields are two words, which no item can be.
func (r *rowReader) readOtherHeading(fields []string) bool {
	if len(fields) != 2 || slices.ContainsFunc(fields,
		func(field string) bool { return len(field) > 32 || strings.ContainsFunc(field, unicode.IsDigit) }) {
		return false
	}
	r.note(ruleHeading, r.line, "%q is taken as a heading", strings.Join(fields, ", "))
	return true
}

// splitFields splits a line at its tabs, semicolons or commas, or else at spaces. Empty fields are
// dropped unless keepEmpty. A spreadsheet's empty row has none either way.
func splitFields(line string, keepEmpty bool) []string {
	r := csv.NewReader(strings.NewReader(strings.TrimLeft(line, "\ufeff")))
	r.Comma, r.LazyQuotes = delimiterOf(line), true
	r.TrimLeadingSpace = r.Comma != '\t'
	fields, _ := r.Read() // with lazy quotes, only an empty line fails
	for i := range fields {
		fields[i] = strings.TrimFunc(fields[i], func(r rune) bool { return isBlank(r) || r == '"' || r == '\'' })
	}
	filled := slices.DeleteFunc(slices.Clone(fields), func(field string) bool { return field == "" })
	if keepEmpty && len(filled) > 0 {
		return fields
	}
	return filled
}

// delimiterOf returns the first of tab, semicolon and comma that stands outside quotes, or else a space.
func delimiterOf(line string) rune {
	var unquoted strings.Builder
	for i, part := range strings.Split(strings.TrimFunc(line, isBlank), `"`) {
		if i%2 == 0 {
			unquoted.WriteString(part)
		}
	}
	const longestFraction = 24
	bare := unquoted.String()
	at := strings.IndexAny(bare, "\t;,")
	if at < 0 {
		return ' '
	}
	isDecimalComma := bare[at] == ',' && strings.Contains(bare[:min(len(bare), at+longestFraction)], "E+") // as in 1,7E+09
	if other := strings.IndexAny(bare, "\t;"); isDecimalComma && other >= 0 {
		at = other
	}
	return rune(bare[at])
}
