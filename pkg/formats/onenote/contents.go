package onenote

import (
	"cmp"
	"slices"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// An Entry of a table of contents names a section's file, or a group's folder. It may be stale: the file may be gone,
// or another entry may have the same name.
type Entry struct {
	Name string `json:"name"`
	// Identity is the [Section.Identity] of the file, or of the group's own table of contents.
	Identity uuid.UUID `json:"identity"`
}

// readContents returns the entries of a table of contents in the order in which OneNote shows them (MS-ONE 2.2.14).
func (r *sectionReader) readContents() (entries []Entry) {
	v := r.rootView()
	table := v.root(rootContent)
	if table.id.IsNull() {
		r.current.Report(ruleMissing, r.listOffset, 0, "the list of entries cannot be found, so the order of the sections is not known")
	}
	var nodes []node
	for _, object := range table.get(propEntries).objects {
		nodes = append(nodes, v.node(object, table))
	}
	slices.SortStableFunc(nodes, func(a, b node) int {
		return cmp.Compare(a.get(propEntryOrder).number, b.get(propEntryOrder).number)
	})
	for _, n := range nodes {
		if name := n.get(propEntryName).name(); name != "" {
			entries = append(entries, Entry{Name: name, Identity: wire.WindowsGUID(n.get(propFileIdentity).bytes)})
		}
	}
	return entries
}
