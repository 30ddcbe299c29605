package textvalue

import (
	"bytes"
	"html"
	"slices"
)

var (
	// keyBefore matches the JSON key, XML attribute or XML element whose value follows.
	keyBefore = regexpOnce(`(?:"([\w.]+)"\s*:\s*"?|([\w.]+)\s*=\s*["']|<([\w.]+)>\s*)$`)
	// scopeNameInMarkup matches a scope's name as a JSON member, an XML attribute or an XML element.
	scopeNameInMarkup = regexpOnce(`(?i)scope_?name(?:"\s*:\s*"([^"\\]{1,100})"|\s*=\s*["']([^"']{1,100})["']|>([^<\r\n]{1,100})</)`)
	nameAttribute     = regexpOnce(`(?i)\s(?:name|scope)\s*=\s*["']([^"']{1,100})["']`)
	knowledgeKey      = regexpOnce(`(?i)knowledge(?:"\s*:|\s*=|[\s/>])`)
)

// A markupRow is a scope's name in JSON or XML, and the stretch of text that belongs to it.
type markupRow struct {
	name         string
	at, from, to int
}

// markupRows splits JSON or XML into rows at each scope's name. The first row shows whether names come
// before their knowledge or after it.
func markupRows(text []byte) (rows []markupRow) {
	if !mentions(text, "scope") {
		return nil
	}
	key := knowledgeKey().FindIndex(text)
	if key == nil {
		return nil
	}
	bounds := []int{0}
	for _, match := range scopeNameInMarkup().FindAllSubmatchIndex(text, -1) {
		rows = append(rows, markupRow{name: html.UnescapeString(matched(text, match)), at: match[0]})
		bounds = append(bounds, match[0])
	}
	bounds = append(bounds, len(text))
	if nameIsFirst := bounds[1] < key[0]; nameIsFirst {
		bounds = bounds[1:]
	}
	for i := range rows {
		rows[i].from, rows[i].to = bounds[i], bounds[i+1]
	}
	return rows
}

// matched returns the first group that matched, given the indexes of a match.
func matched(text []byte, match []int) string {
	for i := 2; i < len(match); i += 2 {
		if match[i] >= 0 {
			return string(text[match[i]:match[i+1]])
		}
	}
	return ""
}

// describeMarkup is [Table.Describe] for JSON and XML.
func describeMarkup(text []byte, values []Value) {
	if len(values) == 0 {
		return
	}
	const reach = 300
	rows := markupRows(text)
	for i := range values {
		v := &values[i]
		before := bytes.TrimSuffix(text[max(v.Start-reach, 0):v.Start], []byte("0x"))
		v.Column = matched(before, keyBefore().FindSubmatchIndex(before))
		for len(rows) > 0 && rows[0].to <= v.Start {
			rows = rows[1:]
		}
		if len(rows) > 0 && rows[0].from <= v.Start {
			v.Label = rows[0].name
		} else if open := bytes.LastIndexByte(before, '<'); open >= 0 && v.Label == "" && !v.isXML() {
			after, _, _ := bytes.Cut(text[v.End:min(v.End+reach, len(text))], []byte(">"))
			tag := slices.Concat(before[open:], after)
			v.Label = html.UnescapeString(matched(tag, nameAttribute().FindSubmatchIndex(tag)))
		}
	}
}

// markupGaps returns the rows that have no value. They count as NULLs, since XML leaves a NULL out altogether.
func markupGaps(rows []markupRow, values []Value) (gaps []Gap) {
	for _, row := range rows {
		hasValue := false
		for ; len(values) > 0 && values[0].Start < row.to; values = values[1:] {
			hasValue = hasValue || values[0].Start >= row.from && !IsForgotten(values[0].Column)
		}
		if !hasValue {
			gaps = append(gaps, Gap{Start: row.at, Label: row.name})
		}
	}
	return gaps
}
