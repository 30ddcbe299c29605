package onenote

import (
	"math"
	"slices"
)

// A tracker follows what is on a page from revision to revision. It counts the references to each
// object, so that a revision costs as much as it changes, and not as much as the page holds.
type tracker struct {
	*view
	past *past
	root id
	held map[id]*link
	// users holds the pictures and files that each file data object has served.
	users map[id]map[id]bool
	// left is how many more references it may follow. Only a page that comes and goes as a whole runs out.
	left int
	// dropped are the references to give up once all the new ones have been counted.
	dropped  []id
	readings int
	// suspects are the objects in which this revision has met trouble. That counts only if they stay on the page.
	suspects []reference
	muted    report
	// shown counts the objects on the page that have content.
	shown int
}

// A link is an object that is on the page, and what it put there.
type link struct {
	references int
	children   []id
	text       string
	attachment *Attachment
	isInk      bool
	// since is the revision from which it has been as it is, and readAt the last in which it was read.
	since, readAt int
	// order counts all the readings.
	order int
	// shortened is set if its text is the start of what it had before.
	shortened bool
}

// A reference is an object, and the offset of one that refers to it.
type reference struct {
	object id
	from   int64
}

func (l *link) contents() int {
	if l.text != "" || l.attachment != nil || l.isInk {
		return 1
	}
	return 0
}

func (l *link) showsTheSame(other link) bool {
	sameAttachment := l.attachment == other.attachment ||
		l.attachment != nil && other.attachment != nil && *l.attachment == *other.attachment
	return l.text == other.text && sameAttachment
}

func newTracker(v *view) *tracker {
	t := &tracker{view: v, past: newPast(), held: map[id]*link{}, users: map[id]map[id]bool{}, left: 1 << 22}
	t.muted.isMuted = true
	return t
}

// follow brings the tracker to the view's revision, in which the given objects differ from the last.
func (t *tracker) follow(changed []id) {
	const referencesPerChange = 64
	t.left += referencesPerChange * len(changed)
	if t.left < 0 {
		return
	}
	t.past.revision++
	report := t.report
	t.report = &t.muted
	for _, object := range changed {
		t.refresh(object)
		for user := range t.users[object] {
			t.refresh(user)
		}
	}
	root, isPage := t.roots[rootContent], t.classOf(t.roots[rootContent]) == classPageManifest
	if !isPage {
		root = id{}
	}
	t.refer([]id{root}, node{offset: t.offset})
	t.release(append(t.dropped, t.root))
	t.root, t.dropped, t.report = root, nil, report
	t.reportSuspects()
	if isPage {
		t.past.retitle(t.title(t.pageNode()))
		t.past.edit = t.edit(t.view.root(rootEdit))
	}
	if t.left < 0 {
		t.left = math.MinInt / 2
		t.report.once(ruleLimit, t.space, t.offset,
			"the revisions of a page bring back the same objects over and over; its later history is not read")
	}
}

// reportSuspects reads again, aloud, those that are still on the page. The others have only left it: a revision that is
// not built on the last one declares none of the objects that it does not need.
func (t *tracker) reportSuspects() {
	for _, suspect := range t.suspects {
		if t.held[suspect.object] != nil {
			t.examine(new(link), suspect)
		}
	}
	t.suspects = t.suspects[:0]
}

// refresh reads an object again if it is on the page.
func (t *tracker) refresh(object id) {
	l := t.held[object]
	if l == nil || l.readAt == t.past.revision {
		return
	}
	before := *l
	n := t.read(l, reference{object: object, from: t.offset})
	if l.showsTheSame(before) {
		l.since = before.since
	} else {
		l.shortened = startsOnly(before.text, l.text)
		t.past.leave(before, before.shortened || startsOnly(l.text, before.text))
	}
	t.left += 2 * len(l.children) // they stand in the input
	t.refer(l.children, n)
	t.dropped = append(t.dropped, before.children...)
}

func (t *tracker) read(l *link, at reference) node {
	t.shown -= l.contents()
	met := t.report.met
	n := t.examine(l, at)
	if t.report.met != met {
		t.suspects = append(t.suspects, at)
	}
	t.shown += l.contents()
	t.readings++
	l.since, l.readAt, l.order = t.past.revision, t.past.revision, t.readings
	if l.attachment != nil {
		if t.users[n.fileData()] == nil {
			t.users[n.fileData()] = map[id]bool{}
		}
		t.users[n.fileData()][n.id] = true
	}
	return n
}

// examine fills in what an object puts on the page.
func (t *tracker) examine(l *link, at reference) node {
	n := t.node(at.object, node{offset: at.from})
	l.children, l.text, l.attachment, l.isInk = n.children(), "", t.attachment(n), n.class == classInk
	if n.class == classText {
		l.text = textOf(t.paragraph(n).runs)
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
		t.left--
		if l := t.held[next.object]; l != nil {
			l.references++
			continue
		}
		l := &link{references: 1}
		t.held[next.object] = l
		n := t.read(l, next)
		push(l.children, n.offset)
	}
}

// release gives up a reference to each object, and to all below those that thereby leave the page.
func (t *tracker) release(pending []id) {
	for len(pending) > 0 {
		object := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		l := t.held[object]
		if l == nil {
			continue
		}
		l.references--
		if l.references == 0 {
			delete(t.held, object)
			t.shown -= l.contents()
			t.past.leave(*l, l.shortened)
			pending = append(pending, l.children...)
		}
	}
}

// finish takes what is left off the page, and returns all that was ever on it.
func (t *tracker) finish() *past {
	t.past.revision++
	for _, l := range t.held {
		t.past.leave(*l, l.shortened)
	}
	t.past.retitle("")
	return t.past
}
