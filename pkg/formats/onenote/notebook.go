package onenote

import (
	"cmp"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/google/uuid"
)

// The names that OneNote gives its recycle bin, and the section in that for single pages.
const (
	recycleBin   = "OneNote_RecycleBin"
	deletedPages = "OneNote_DeletedPages.one"
)

// A Member is a section or a table of contents in a notebook.
type Member struct {
	// Path holds the folders that lead to the file, and then its name. The folders are the groups of sections.
	Path []string
	*Section
}

// NewMember returns the member at a path. Its pages are [Recycled] if that lies in the recycle bin.
func NewMember(path []string, s *Section) Member {
	m := Member{Path: path, Section: s}
	if m.IsRecycled() {
		for _, page := range s.Pages {
			page.State = Recycled
		}
	}
	return m
}

// IsRecycled reports whether the file lies in the recycle bin.
func (m Member) IsRecycled() bool {
	return slices.ContainsFunc(m.Path, func(name string) bool {
		return strings.EqualFold(name, recycleBin) || strings.EqualFold(name, deletedPages)
	})
}

// Name returns the name of the section: that of its file, without the extension.
func (m Member) Name() string {
	name := m.Path[len(m.Path)-1]
	if extension := path.Ext(name); strings.EqualFold(extension, ".one") {
		return strings.TrimSuffix(name, extension)
	}
	return name
}

// Groups returns the folders that lead to the file.
func (m Member) Groups() []string { return m.Path[:len(m.Path)-1] }

// A folder is a notebook or a group of sections, or a file in one.
type folder struct {
	name     string
	children []*folder
	byName   map[string]*folder
	// members are the indexes of the files that have its path.
	members  []int
	identity uuid.UUID
	entries  []Entry
}

// Order returns the indexes of members in the order of their tables of contents. Each of those comes first in its
// folder. What it does not list comes last, as given, and after that the recycle bin.
func Order(members []Member) []int {
	root := &folder{byName: map[string]*folder{}}
	for i, m := range members {
		f := root
		for _, name := range m.Groups() {
			f = f.child(name)
		}
		if m.IsTableOfContents {
			f.entries = append(f.entries, m.Entries...)
		} else {
			f = f.child(m.Path[len(m.Path)-1])
		}
		f.members = append(f.members, i)
		f.identity = m.Identity
	}
	return root.appendMembers(nil)
}

func (f *folder) child(name string) *folder {
	if f.byName[name] == nil {
		f.byName[name] = &folder{name: name, byName: map[string]*folder{}}
		f.children = append(f.children, f.byName[name])
	}
	return f.byName[name]
}

func (f *folder) appendMembers(order []int) []int {
	order = append(order, f.members...)
	places := map[*folder]int{}
	for _, child := range f.children {
		places[child] = f.placeOf(child)
	}
	slices.SortStableFunc(f.children, func(a, b *folder) int { return cmp.Compare(places[a], places[b]) })
	for _, child := range f.children {
		order = child.appendMembers(order)
	}
	return order
}

// placeOf returns the index of a child's entry. Of several with its name, the live one has its identity too.
// A file that was renamed outside OneNote has only that.
func (f *folder) placeOf(child *folder) int {
	if strings.EqualFold(child.name, recycleBin) {
		return math.MaxInt
	}
	hasName := func(e Entry) bool { return strings.EqualFold(e.Name, child.name) }
	hasIdentity := func(e Entry) bool { return e.Identity == child.identity && e.Identity != uuid.Nil }
	hasBoth := func(e Entry) bool { return hasName(e) && hasIdentity(e) }
	for _, matches := range []func(Entry) bool{hasBoth, hasName, hasIdentity} {
		if i := slices.IndexFunc(f.entries, matches); i >= 0 {
			return i
		}
	}
	return len(f.entries)
}
