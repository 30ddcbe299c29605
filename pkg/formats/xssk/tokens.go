package xssk

import (
	"bytes"
	"encoding/xml"
	"strings"

	"github.com/specctl/specctl/pkg/formats/textenc"
)

type tokenKind uint8

const (
	otherToken tokenKind = iota // a comment or processing instruction
	startTag
	endTag
	spaceToken
	textToken
	directiveToken
)

// A token is a raw token, as encoding/xml has them, and where it lies. Space in a name is the prefix.
type token struct {
	kind       tokenKind
	name       xml.Name
	attributes []xml.Attr // valid until the next token
	start, end int64
	// flaw is a fault that encoding/xml lets pass, since the meaning is clear.
	flaw string
}

// A tokenizer lists the tokens of a text. encoding/xml is the authority on XML, but takes longer
// than all of validation, so white space and tags of plain ASCII are taken directly. A fuzz test
// holds the two ways equal.
type tokenizer struct {
	text    []byte
	plain   string // the same, so that names and values need no copies
	current token
	closes  bool // the current token is an empty element, whose end comes next
}

func newTokenizer(text []byte) *tokenizer { return &tokenizer{text: text, plain: string(text)} }

// next returns the next token, or io.EOF. On any error, the token's end is where it was found.
func (z *tokenizer) next() (*token, error) {
	t := &z.current
	t.start, t.attributes, t.flaw = t.end, t.attributes[:0], ""
	if z.closes {
		t.kind, z.closes = endTag, false
		return t, nil
	}
	if z.takePlain() {
		return t, nil
	}
	return t, z.takeAny()
}

func (z *tokenizer) takeAny() error {
	t := &z.current
	dec := textenc.NewXMLDecoder(z.text[t.start:])
	value, err := dec.RawToken()
	t.kind, t.end = otherToken, t.start+dec.InputOffset()
	switch v := value.(type) {
	case xml.StartElement:
		t.kind, t.name, t.attributes, z.closes = startTag, v.Name, v.Attr, z.text[t.end-2] == '/'
		if attributesTouch(z.plain[t.start:t.end]) {
			t.flaw = "two attributes have no space between them"
		}
	case xml.EndElement:
		t.kind, t.name = endTag, v.Name
	case xml.CharData:
		t.kind = textToken
		if len(bytes.TrimLeft(v, whiteSpace)) == 0 {
			t.kind = spaceToken
		}
	case xml.Directive:
		t.kind = directiveToken
		if !bytes.HasPrefix(v, []byte("DOCTYPE")) {
			t.kind, t.flaw = otherToken, "<! opens neither a comment, CDATA nor a DOCTYPE"
		}
	case xml.ProcInst:
		if strings.EqualFold(v.Target, "xml") && t.start > 0 {
			t.flaw = "the XML declaration is not at the very start"
		}
	case xml.Comment:
		if !textenc.IsText(v) {
			t.flaw = "the comment holds a control character"
		}
	}
	return err
}

// attributesTouch reports whether a name directly follows a quoted value in a whole start tag.
func attributesTouch(tag string) bool {
	for {
		open := strings.IndexAny(tag, `"'`)
		if open < 0 {
			return false
		}
		_, tag, _ = strings.Cut(tag[open+1:], tag[open:open+1])
		if tag != "" && strings.IndexByte(whiteSpace+"/>", tag[0]) < 0 {
			return true
		}
	}
}

// takePlain takes the next token if it is of the commonest forms, and otherwise leaves it.
func (z *tokenizer) takePlain() bool {
	t := &z.current
	rest := z.plain[t.start:]
	after := skipSpace(rest)
	switch {
	case !strings.HasPrefix(after, "<"):
		return false
	case len(after) < len(rest):
		t.kind = spaceToken
	case strings.HasPrefix(after, "</"):
		t.kind = endTag
		if t.name, after = plainName(after[2:]); t.name.Local == "" || !strings.HasPrefix(after, ">") {
			return false
		}
		after = after[1:]
	default:
		var ok bool
		if after, ok = z.plainStart(after[1:]); !ok {
			return false
		}
	}
	t.end = int64(len(z.plain) - len(after))
	return true
}

func (z *tokenizer) plainStart(s string) (rest string, ok bool) {
	t := &z.current
	t.kind = startTag
	for t.name, s = plainName(s); t.name.Local != ""; {
		next := skipSpace(s)
		if strings.HasPrefix(next, ">") {
			return next[1:], true
		}
		if z.closes = strings.HasPrefix(next, "/>"); z.closes {
			return next[2:], true
		}
		if len(next) == len(s) { // an attribute needs a space before it
			break
		}
		var a xml.Attr
		if a.Name, s = plainName(next); a.Name.Local == "" || !strings.HasPrefix(s, `="`) {
			break
		}
		end := 2
		for end < len(s) && s[end] >= ' ' && s[end] <= '~' && s[end] != '"' && s[end] != '&' && s[end] != '<' && s[end] != '>' {
			end++
		}
		if end == len(s) || s[end] != '"' {
			break
		}
		a.Value, s = s[2:end], s[end+1:]
		t.attributes = append(t.attributes, a)
	}
	return "", false
}

// plainName reads a name of ASCII letters, with or without such a prefix. If the name goes on with
// anything else, the caller finds no delimiter after it.
func plainName(s string) (name xml.Name, rest string) {
	if name.Local, rest = letters(s); strings.HasPrefix(rest, ":") && name.Local != "" {
		name.Space = name.Local
		name.Local, rest = letters(rest[1:])
	}
	return name, rest
}

func letters(s string) (word, rest string) {
	i := 0
	for i < len(s) && (s[i]|0x20)-'a' < 26 {
		i++
	}
	return s[:i], s[i:]
}

func skipSpace(s string) string {
	i := 0
	for i < len(s) && (s[i] == ' ' || s[i] == '\n' || s[i] == '\t' || s[i] == '\r') {
		i++
	}
	return s[i:]
}
