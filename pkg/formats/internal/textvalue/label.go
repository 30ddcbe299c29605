package textvalue

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
)

var (
	scopeMember = regexpOnce(`(?i)"\w*(?:scope_?name|scope|name)"\s*:\s*"([^"\\]{1,100})"`)
	sqlString   = regexpOnce(`'((?:[^']|''){1,100})'`)
	separators  = regexpOnce(`\s*[,;|\t]\s*|\s{2,}`)
	noLabel     = regexpOnce(`(?i)^(?:null|(?:0x)?[0-9a-f{}-]{8,}|[^\pL]*)$`)
)

// label names each value after its row. Later values on a line are in the row of the first.
func label(text []byte, values []Value) {
	const reach = 2000 // how far from a value its name may lie
	end := 0
	for i := range values {
		v := &values[i]
		before := text[min(max(v.Start-reach, end), v.Start):v.Start]
		newline := bytes.LastIndexAny(before, "\r\n")
		after := text[v.End:min(v.End+reach, len(text))]
		v.Label = cmp.Or(v.Label, memberLabel(before, after), rowLabel(before[newline+1:]))
		if v.Label == "" && i > 0 && newline < 0 {
			v.Label = values[i-1].Label
		}
		end = v.End
	}
}

// memberLabel returns the name that the JSON object around a value has.
func memberLabel(before, after []byte) string {
	if !bytes.HasSuffix(bytes.TrimRight(before, "\""+whiteSpace), []byte(":")) {
		return ""
	}
	before = before[bytes.LastIndexAny(before, "{}")+1:]
	after, _, _ = bytes.Cut(after, []byte("}"))
	for _, members := range [][]byte{before, after} {
		if match := scopeMember().FindSubmatch(join(members, false).text); match != nil {
			return string(match[1])
		}
	}
	return ""
}

// rowLabel returns the last cell of a row that looks like a name. The row may be SQL, CSV or aligned columns.
func rowLabel(row []byte) string {
	cells := separators().Split(string(row), -1)
	if quoted := sqlString().FindAllStringSubmatch(string(row), -1); quoted != nil && bytes.Contains(row, []byte("(")) {
		cells = nil
		for _, match := range quoted {
			cells = append(cells, strings.ReplaceAll(match[1], "''", "'"))
		}
	}
	const longest = 100
	for _, cell := range slices.Backward(cells) {
		cell = strings.Trim(cell, "\"' ")
		// An N is what remains of T-SQL's N'...'.
		if !noLabel().MatchString(cell) && len(cell) <= longest && !strings.ContainsAny(cell, "<>={}\"") && cell != "N" {
			return strings.TrimSuffix(cell, ":")
		}
	}
	return ""
}
