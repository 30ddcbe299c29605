package xssk

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
)

const whiteSpace = " \t\r\n"

// A parser finds the knowledge elements in a text. It works on raw tokens, because the
// specification has rules about prefixes, and so checks nesting and resolves namespaces itself.
type parser struct {
	// The builder is that of the latest knowledge, open or not. Faults of the XML itself go to its trace, and
	// those from before any knowledge stay there for the first.
	builder

	firstOnly bool // stop at the end of the first knowledge
	cut       bool // the text ends too soon

	stated  IDForm      // the form of IDs that the user has given
	earlier []*Document // from a first parse, which has shown the form of each one's IDs

	open      []frame
	bindings  []binding
	namespace string // of the latest root
	firstName string // of the first element in the text
	documents []*Document
}

type binding struct{ prefix, uri string }

// A frame is an element that is open.
type frame struct {
	name     xml.Name // Space is the prefix
	offset   int64
	bindings int // how many namespace declarations were in force outside it
	// kind is nil outside a knowledge, and inside an element that has no place.
	kind     *elementType
	seen     uint8 // a bit for each of kind's children that has occurred
	furthest int   // the index of the latest of those in the schema's order
}

func (p *parser) parse() error {
	for z := newTokenizer(p.text); !p.firstOnly || p.doc == nil || p.inKnowledge(); {
		t, err := z.next()
		switch {
		case errors.Is(err, io.EOF) && len(p.open) == 0:
			return p.conclude()
		case errors.Is(err, io.EOF):
			p.cut = true
			return p.fail(t.end, fmt.Errorf("the text ends too soon, inside <%s>", p.open[len(p.open)-1].name.Local))
		case err != nil && t.end >= int64(len(p.text)):
			p.cut = true
			return p.fail(t.end, errors.New("the text ends too soon"))
		case err != nil:
			return p.fail(t.end, err)
		case t.kind == startTag && len(p.open) == wire.MaxDepth:
			return wire.TooDeep("XML elements", fmt.Sprintf("line %d", 1+bytes.Count(p.text[:t.start], []byte("\n"))))
		case t.kind == startTag:
			err = p.start(t)
		case t.kind == endTag:
			err = p.end(t)
		case t.kind == directiveToken:
			p.Report(ruleDTD, t.start, 0, "the DTD is not read, and its entities are not expanded")
		case t.kind != otherToken:
			err = p.characters(t)
		case p.inKnowledge():
			p.comment(t)
		}
		if err != nil {
			return p.fail(t.start, err)
		}
		if t.flaw != "" {
			p.Report(ruleIllFormed, t.start, 0, "%s", t.flaw)
		}
	}
	return p.conclude()
}

// fail ends the parse at a syntax error. Before any knowledge, that is damage only if the text names the sync
// namespace or is cut inside its first tag. Otherwise the text is of another format.
func (p *parser) fail(offset int64, err error) error {
	message := err.Error()
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		message = syntax.Msg
	}
	if p.doc == nil {
		mentioned := bytes.Contains(p.text, []byte(namespace)) || bytes.Contains(p.text, []byte(namespace2009))
		if !mentioned && (p.firstName != "" || !p.cut) {
			return wire.OtherFormat("it holds no syncKnowledge element, and is not well-formed XML: %s", message)
		}
		p.begin("", offset)
	}
	p.Report(ruleSyntax, offset, 0, "%s", message)
	return p.conclude()
}

func (p *parser) conclude() error {
	if p.doc == nil {
		return wire.OtherFormat("it holds no syncKnowledge or forgottenKnowledge element; its root is <%s>", p.firstName)
	}
	p.finish()
	return nil
}

// begin starts a document, and finishes the one before.
func (p *parser) begin(root string, offset int64) {
	if p.doc != nil {
		p.finish()
		p.builder = builder{text: p.text}
	}
	p.doc = &Document{Root: root, Offset: offset, evidence: evidence{stated: p.stated}}
	p.ids, p.keys = map[uint32]knowledge.ID{}, map[knowledge.ID]uint32{}
	if n := len(p.documents); n < len(p.earlier) {
		p.doc.IDForm = p.earlier[n].evidence.form()
	}
	p.documents = append(p.documents, p.doc)
}

func (p *parser) inKnowledge() bool { return p.doc != nil && p.doc.end == 0 }

// resolve returns the namespace that a prefix stands for, or "".
func (p *parser) resolve(prefix string) string {
	for _, b := range slices.Backward(p.bindings) {
		if b.prefix == prefix {
			return b.uri
		}
	}
	return ""
}

func (p *parser) start(t *token) error {
	if len(p.open) == 0 && p.doc != nil && p.doc.Parent == "" {
		return fmt.Errorf("<%s> is a second root element", t.name.Local)
	}
	p.firstName = cmp.Or(p.firstName, t.name.Local)
	f := frame{name: t.name, offset: t.start, bindings: len(p.bindings)}
	for _, a := range t.attributes {
		if prefix, declares := declaredPrefix(a); declares {
			if slices.ContainsFunc(p.bindings[f.bindings:], func(b binding) bool { return b.prefix == prefix }) {
				t.flaw = fmt.Sprintf("the namespace prefix %q is declared twice", prefix)
			}
			p.bind(f.bindings, binding{prefix, a.Value})
		}
	}
	name, uri := t.name.Local, p.resolve(t.name.Space)
	switch {
	case p.inKnowledge():
		f.kind = p.place(&p.open[len(p.open)-1], name, t.start)
		if f.kind != nil && t.name.Space != "" && t.name.Space != libraryPrefix {
			p.Report(rulePrefix, t.start, 0, "<%s:%s> has a prefix, expected none", t.name.Space, name)
		}
	case name == "syncKnowledge", name == "forgottenKnowledge" && (isSync(uri) || len(p.open) == 0):
		f.kind = p.startRoot(t, uri, p.bindings[f.bindings:])
	}
	p.open = append(p.open, f)
	if f.kind != nil {
		if !p.accepts(uri) {
			p.Report(ruleNamespace, t.start, 0, "<%s> is in the namespace %q, expected %q", name, uri,
				cmp.Or(p.namespace, namespace))
		}
		if f.kind == itemIDFormat { // the library declares its prefix on every element
			p.doc.evidence.byLibrary = len(p.bindings) > f.bindings
		}
		p.enter(f.kind, p.attributes(f.kind, t))
	}
	return nil
}

const libraryPrefix = "sync"

func isSync(uri string) bool { return uri == namespace || uri == namespace2009 }

// accepts reports whether a name may be in a namespace: the root's or, if the root has none, also a sync namespace.
func (p *parser) accepts(uri string) bool {
	return uri == p.namespace || p.namespace == "" && isSync(uri)
}

func (p *parser) startRoot(t *token, uri string, declared []binding) *elementType {
	name := t.name.Local
	p.begin(name, t.start)
	p.doc.Namespace, p.namespace = uri, uri
	if len(p.open) > 0 {
		p.doc.Parent = p.open[len(p.open)-1].name.Local
	}
	switch {
	case uri == "":
		p.Report(ruleNoNamespace, t.start, 0, "<%s> is in no namespace, expected %q", name, namespace)
	case !isSync(uri):
		p.namespace = namespace
	case t.name.Space != libraryPrefix && !slices.Contains(declared, binding{uri: uri}):
		p.Report(ruleDefaultNamespace, t.start, 0, "<%s> does not declare xmlns=%q", name, uri)
	}
	if uri == namespace2009 || uri == "" && hasFragments(p.text[t.end:]) {
		p.doc.evidence.isOf2009, p.doc.Fragments = true, []Fragment{}
		return &elementType{name: name, children: rootChildren2009}
	}
	return &elementType{name: name, children: rootChildren}
}

// hasFragments tells the 2009/04 form from that of MS-XSSK, for a root in no namespace.
func hasFragments(content []byte) bool {
	before, _, _ := bytes.Cut(content, []byte("clockVector"))
	return bytes.Contains(before, []byte("coreFragments"))
}

// comment takes the form of IDs from a [formComment].
func (p *parser) comment(t *token) {
	for _, form := range []IDForm{Bare, Prefixed} {
		if e := &p.doc.evidence; string(p.text[t.start:t.end]) == "<!--"+formComment(form)+"-->" {
			e.stated = cmp.Or(e.stated, form)
		}
	}
}

// bind puts a namespace declaration in force; outer is the number made by enclosing elements. If one element
// makes very many, only those of the sync namespace are kept, so that looking up a prefix stays cheap.
func (p *parser) bind(outer int, b binding) {
	const most = 64
	if own := len(p.bindings) - outer; own < most || isSync(b.uri) && own < 2*most {
		p.bindings = append(p.bindings, b)
	}
}

func declaredPrefix(a xml.Attr) (prefix string, declares bool) {
	if a.Name.Space == "xmlns" {
		return a.Name.Local, true
	}
	return "", a.Name == xml.Name{Local: "xmlns"}
}

// attributes checks an element's attributes against its type, and returns those that the type has.
func (p *parser) attributes(kind *elementType, t *token) tag {
	const schemaInstance = "http://www.w3.org/2001/XMLSchema-instance"
	found := tag{kind: kind, start: t.start, end: t.end}
	for _, a := range t.attributes {
		if _, declares := declaredPrefix(a); declares {
			continue
		}
		uri := ""
		if a.Name.Space != "" {
			uri = p.resolve(a.Name.Space)
		}
		switch i := slices.Index(kind.attributes, a.Name.Local); {
		case uri == schemaInstance &&
			slices.Contains([]string{"type", "schemaLocation", "noNamespaceSchemaLocation"}, a.Name.Local):
		case i < 0:
			p.reportAt(ruleUnknownAttribute, found, a.Name.Local, "<%s> has no attribute %s%s", kind.name,
				a.Name.Local, suggest(a.Name.Local, kind.attributes))
		case found.present[i]:
			p.reportAt(ruleSyntax, found, a.Name.Local, "the attribute %s is given twice", a.Name.Local)
		default:
			found.values[i], found.present[i] = a.Value, true
			if !p.accepts(uri) {
				p.reportAt(ruleNamespace, found, a.Name.Local,
					"the attribute %s needs a prefix that stands for %q", a.Name.Local, cmp.Or(p.namespace, namespace))
			}
		}
	}
	for i, name := range kind.attributes {
		if !found.present[i] {
			p.Report(ruleMissingAttribute, t.start, 0, "<%s> lacks the attribute %s", kind.name, name)
		}
	}
	return found
}

func suggest(name string, known []string) string {
	if i := slices.IndexFunc(known, func(k string) bool { return strings.EqualFold(k, name) }); i >= 0 {
		return "; the schema has " + known[i]
	}
	return ""
}

func (p *parser) end(t *token) error {
	if len(p.open) == 0 {
		return fmt.Errorf("</%s> closes nothing", t.name.Local)
	}
	f := &p.open[len(p.open)-1]
	if f.name != t.name {
		return fmt.Errorf("found </%s>, expected </%s>", t.name.Local, f.name.Local)
	}
	p.open, p.bindings = p.open[:len(p.open)-1], p.bindings[:f.bindings]
	if f.kind != nil {
		p.leave(f)
		if f.offset == p.doc.Offset {
			p.doc.end = t.end
		}
	}
	return nil
}

func (p *parser) characters(t *token) error {
	if len(p.open) == 0 {
		if t.kind == textToken {
			return errors.New("there is text outside the root element")
		}
		return nil
	}
	switch kind := p.open[len(p.open)-1].kind; {
	case kind == nil:
	case t.kind == textToken:
		content := p.text[t.start:t.end]
		p.Report(ruleText, t.end-int64(len(bytes.TrimLeft(content, whiteSpace))), 0,
			"<%s> holds text, expected none", kind.name)
	case kind.children == nil:
		p.Report(ruleSpace, t.start, 0, "<%s> holds white space, expected nothing", kind.name)
	}
	return nil
}
