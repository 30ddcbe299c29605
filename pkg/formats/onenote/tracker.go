package onenote

import (
	"maps"
	"math"
	"reflect"
	"slices"
)

// A tracker follows what is on a page from revision to revision. It counts the references to each
// object, so that a revision costs as much as it changes, and not as much as the page holds.
type tracker struct {
	*view
	past   *past
	root   id
	onPage map[id]*entry
	// users holds the pictures and files that refer to each file data object, and so change with it.
	users map[id]map[id]bool
	// budget is how many more references it may follow. Only a page that comes and goes as a whole runs out.
	budget int
	// dropped are the references to give up once all the new ones have been counted.
	dropped  []id
	readings int
	// scratch takes the findings while a revision is followed, and suspects the objects that they are about.
	// Only those that stay on the page are then reported.
	scratch  report
	suspects []reference
	// shown counts the objects on the page that have content.
	shown int
}

// An entry is an object that is on the page, and what it put there.
type entry struct {
	references int
	children   []id
	text       string
	attachment *Attachment
	isInk      bool
	// since is the revision that last changed what it shows, and readAt the last in which it was read.
	since, readAt int
	// order is the number of its last reading, which orders the texts that leave the page together.
	order int
	// shortened is set if its text is the start of what it had before.
	shortened bool
}

// A reference is an object, and the offset of one that refers to it.
type reference struct {
	object id
	from   int64
}

func (e *entry) contentCount() int {
	if e.text != "" || e.attachment != nil || e.isInk {
		return 1
	}
	return 0
}

func newTracker(v *view) *tracker {
	const budget = 1 << 22
	return &tracker{view: v, past: newPast(), onPage: map[id]*entry{}, users: map[id]map[id]bool{}, budget: budget}
}

// follow brings the tracker to the view's revision, in which the given objects differ from the last.
func (t *tracker) follow(changed []id) {
	const referencesPerChange = 64
	t.budget += referencesPerChange * len(changed)
	if t.budget < 0 {
		return
	}
	t.past.revision++
	report := t.report
	t.report = &t.scratch
	for _, object := range changed {
		t.refresh(object)
		for user := range t.users[object] {
			t.refresh(user)
		}
	}
	root := t.roots[rootContent]
	isPage := t.classOf(root) == classPageManifest
	if !isPage {
		root = id{}
	}
	t.refer([]id{root}, node{offset: t.offset})
	t.release(append(t.dropped, t.root))
	t.root, t.dropped = root, nil
	t.report = report
	t.reportSuspects()
	if isPage {
		t.past.retitle(t.title(t.pageNode()))
		t.past.edit = t.edit(t.view.root(rootEdit))
	}
	if t.budget < 0 {
		t.budget = math.MinInt / 2 // so that no later revision lifts it above zero again
		t.report.once(ruleLimit, t.space, t.offset,
			"the revisions of a page bring back the same objects over and over; its later history is not read")
	}
}

// reportSuspects reads those that are still on the page again, with the real report. The others are not missing:
// a desktop revision that has no base simply leaves out the objects that have left the page.
func (t *tracker) reportSuspects() {
	for _, suspect := range t.suspects {
		if t.onPage[suspect.object] != nil {
			t.examine(new(entry), suspect)
		}
	}
	t.suspects = t.suspects[:0]
}

// refresh reads an object again if it is on the page.
func (t *tracker) refresh(object id) {
	e := t.onPage[object]
	if e == nil || e.readAt == t.past.revision {
		return
	}
	before := *e
	n := t.read(e, reference{object: object, from: t.offset})
	if e.text == before.text && reflect.DeepEqual(e.attachment, before.attachment) {
		e.since = before.since
	} else {
		e.shortened = extends(before.text, e.text)
		t.past.leave(before, before.shortened || extends(e.text, before.text))
	}
	t.budget += 2 * len(e.children) // the size of the input bounds these, so they cost nothing
	t.refer(e.children, n)
	t.dropped = append(t.dropped, before.children...)
}

func (t *tracker) read(e *entry, at reference) node {
	t.shown -= e.contentCount()
	calls := t.report.calls
	n := t.examine(e, at)
	if t.report.calls != calls {
		t.suspects = append(t.suspects, at)
	}
	t.shown += e.contentCount()
	t.readings++
	e.since, e.readAt, e.order = t.past.revision, t.past.revision, t.readings
	if e.attachment != nil {
		if t.users[n.fileData()] == nil {
			t.users[n.fileData()] = map[id]bool{}
		}
		t.users[n.fileData()][n.id] = true
	}
	return n
}

// examine fills in what an object puts on the page.
func (t *tracker) examine(e *entry, at reference) node {
	n := t.node(at.object, node{offset: at.from})
	e.children = n.children()
	e.attachment = t.attachment(n)
	e.isInk = n.class == classInk
	e.text = ""
	if n.class == classText {
		e.text = textOf(t.paragraph(n).runs)
	}
	return n
}

// refer counts a reference to each object, and to all below those that are new to the page.
func (t *tracker) refer(objects []id, parent node) {
	var pending []reference
	push := func(objects []id, from int64) {
		for _, object := range slices.Backward(objects) {
			pending = append(pending, reference{object: object, from: from})
		}
	}
	push(objects, parent.offset)
	for len(pending) > 0 {
		next := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		t.budget--
		if e := t.onPage[next.object]; e != nil {
			e.references++
			continue
		}
		e := &entry{references: 1}
		t.onPage[next.object] = e
		n := t.read(e, next)
		push(e.children, n.offset)
	}
}

// release gives up a reference to each object, and to all below those that thereby leave the page.
func (t *tracker) release(pending []id) {
	for len(pending) > 0 {
		object := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		e := t.onPage[object]
		if e == nil {
			continue
		}
		e.references--
		if e.references == 0 {
			delete(t.onPage, object)
			t.shown -= e.contentCount()
			t.past.leave(*e, e.shortened)
			pending = append(pending, e.children...)
		}
	}
}

// finish takes what is left off the page, and returns all that was ever on it.
func (t *tracker) finish() *past {
	t.past.revision++
	// They leave from last to first, as in release, so that a text that is there twice keeps its first place.
	lastFirst := func(a, b *entry) int { return b.order - a.order }
	for _, e := range slices.SortedFunc(maps.Values(t.onPage), lastFirst) {
		t.past.leave(*e, e.shortened)
	}
	t.past.retitle("")
	return t.past
}
