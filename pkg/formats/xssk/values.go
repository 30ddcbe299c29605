package xssk

import (
	"bytes"
	"encoding/base64"
	"strconv"
	"strings"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A tag is a start tag, with the values of its type's attributes in the type's order.
type tag struct {
	kind       *elementType
	start, end int64
	values     [2]string
	present    [2]bool
}

// reportAt records a finding at an attribute. A token tells only where its tag is, so the attribute's
// name is looked for in the tag.
func (b *builder) reportAt(rule *wire.Rule, t tag, attribute, format string, args ...any) {
	const reach = 4 << 10
	source, at := b.text[t.start:min(t.end, t.start+reach)], 0
	if i := bytes.Index(source, []byte(attribute+"=")); i >= 0 {
		at = bytes.LastIndexAny(source[:i], whiteSpace) + 1
	}
	b.Report(rule, t.start+int64(at), 0, format, args...)
}

func (b *builder) badValue(t tag, i int, expected string) {
	if name := t.kind.attributes[i]; t.present[i] {
		b.reportAt(ruleValue, t, name, "%s is %.80q, expected %s", name, t.values[i], expected)
	}
}

func (b *builder) boolean(t tag, i int) (value, ok bool) {
	switch strings.Trim(t.values[i], whiteSpace) {
	case "true", "1":
		return true, true
	case "false", "0":
		return false, true
	}
	b.badValue(t, i, "true or false")
	return false, false
}

func (b *builder) unsigned(t tag, i, bits int) (uint64, bool) {
	n, err := strconv.ParseUint(t.values[i], 10, bits)
	if err != nil { // XML Schema also allows space around a number, and a plus sign
		n, err = strconv.ParseUint(strings.TrimPrefix(strings.Trim(t.values[i], whiteSpace), "+"), 10, bits)
	}
	if err != nil {
		b.badValue(t, i, "an unsigned integer of "+strconv.Itoa(bits)+" bits")
	}
	return n, err == nil
}

var strictBase64 = base64.StdEncoding.Strict()

// id returns the ID in the tag's i-th attribute, without its prefix, or "" if it is faulty. It is not checked
// against a format that is itself faulty.
func (b *builder) id(t tag, i int, format knowledge.IDFormat) knowledge.ID {
	stored, err := strictBase64.DecodeString(t.values[i])
	if err != nil { // XML Schema allows space inside base64
		stored, err = strictBase64.DecodeString(strings.Join(strings.Fields(t.values[i]), ""))
	}
	if err != nil || !t.present[i] {
		b.badValue(t, i, "base64")
		return ""
	}
	name, id, prefixOK := t.kind.attributes[i], knowledge.ID(stored), true
	if format.Variable {
		b.doc.evidence.see(stored)
	}
	if format.Variable && b.doc.IDForm == Prefixed {
		id, prefixOK = knowledge.StripPrefix(stored)
	}
	switch {
	case !format.Valid():
	case !prefixOK:
		b.reportAt(ruleIDPrefix, t, name, "%s has %s, but opens with %.2x, which is not that length", name,
			wire.Count(len(stored), "byte"), stored)
		return ""
	case !format.Holds(id):
		b.reportAt(ruleIDLength, t, name, "%s has %s, but its format is: %s", name, wire.Count(len(stored), "byte"),
			format)
		return ""
	}
	return id
}
