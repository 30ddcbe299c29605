package onenote

import (
	"crypto/sha256"
	"slices"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A view is one object space at one revision. It moves from one revision to the next by the difference.
type view struct {
	store
	space id
	parts map[partKey]*part
	roots roots
	// offset is that of the revision, where a finding about a root points.
	offset int64
	// contents takes the bytes of each attachment that is met.
	contents map[[sha256.Size]byte][]byte
	report   *report
}

// A node is an object as a view has it. The zero node stands for one that is null or lost.
type node struct {
	properties
	id     id
	class  class
	offset int64
}

// A report keeps findings, each once however many revisions meet it.
type report struct {
	wire.Trace
	seen map[findingKey]bool
	// calls counts the findings with their repeats.
	calls int
}

type findingKey struct {
	rule  *wire.Rule
	about id
}

func (r *report) once(rule *wire.Rule, about id, offset int64, format string, args ...any) {
	r.calls++
	if r.seen == nil {
		r.seen = map[findingKey]bool{}
	}
	if key := (findingKey{rule: rule, about: about}); !r.seen[key] {
		r.seen[key] = true
		r.Report(rule, offset, 0, format, args...)
	}
}

func (v *view) root(role int) node { return v.node(v.roots[role], node{offset: v.offset}) }

func (v *view) classOf(object id) class {
	if p := v.parts[partKey{object: object, partition: partClass}]; p != nil {
		return p.class
	}
	return 0
}

// node returns an object that parent refers to, and reports it if it is missing or damaged.
func (v *view) node(object id, parent node) node {
	if object.IsNull() {
		return node{}
	}
	n := node{id: object, class: v.classOf(object)}
	body := v.parts[partKey{object: object, partition: partProperties}]
	switch {
	case body == nil && n.class == 0:
		v.report.once(ruleMissing, object, parent.offset, "object %s is missing, and with it all that it held", object)
		return node{}
	case n.class&isBinary != 0, body == nil && n.class&isFileData != 0:
		return n
	case !body.hasBytes():
		v.report.once(ruleMissing, object, parent.offset, "the %s %s has lost its properties", n.class, object)
		return node{}
	case n.class == 0:
		v.report.once(ruleMissing, object, body.offset, "object %s has lost its class, so its own text is not read", object)
	}
	body.parse(v.space)
	for _, f := range body.damage {
		v.report.once(ruleProperties, object, f.Offset, "the %s %s is damaged: %s", n.class, object, f.Message)
	}
	n.properties, n.offset = body.properties, body.offset
	return n
}

// children returns what an object holds: its content, and then what is indented under it.
func (n node) children() []id {
	return slices.Concat(n.get(propContent).objects, n.get(propElements).objects)
}

// edit returns the time and author that an object records.
func (v *view) edit(n node) Edit {
	return Edit{
		Modified: n.get(propModified).time(),
		Author:   v.node(n.object(propLastAuthor), n).get(propAuthor).name(),
	}
}

// fileData returns the object that holds the bytes of a picture or an attached file. That of a
// file's picture is only its icon.
func (n node) fileData() id {
	if n.class == classFile {
		return n.object(propFileData)
	}
	return n.object(propPictureData)
}

// attachment returns nil for an object that is none, or has neither a name nor data.
func (v *view) attachment(n node) *Attachment {
	var name string
	switch n.class {
	case classFile:
		name = n.get(propFileName).name()
	case classPicture:
		name = n.get(propPictureName).name()
	default:
		return nil
	}
	object := n.fileData()
	if object.IsNull() && name == "" {
		return nil
	}
	a := v.fileOf(object)
	a.Name = name
	neverStored := object.IsNull() || v.parts[partKey{object, partFileData}] == nil && v.classOf(object) != 0
	if !a.Held && !neverStored {
		v.report.once(ruleMissing, object, n.offset, "the bytes of the %s %s are missing", n.class, n.id)
	}
	return &a
}

// fileOf returns the attachment that a file data object holds, without its name.
func (v *view) fileOf(object id) Attachment {
	data := v.parts[partKey{object, partFileData}]
	if data == nil || data.file == nil {
		return Attachment{}
	}
	a := Attachment{Held: true, Size: int64(len(data.file.data)), SHA256: data.file.sha256()}
	v.contents[a.SHA256] = data.file.data
	return a
}
