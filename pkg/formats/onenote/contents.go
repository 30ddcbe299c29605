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
func (r *sectionReader) readContents(cells []cell) (entries []Entry) {
	type numbered struct {
		Entry
		order uint64
	}
	var all []numbered
	r.readRoot(cells, func(v *view) {
		table := v.root(rootContent)
		for _, object := range table.get(propEntries).objects {
			n := v.node(object, table)
			entry := Entry{Name: n.get(propEntryName).name(), Identity: wire.WindowsGUID(n.get(propFileIdentity).bytes)}
			if entry.Name != "" {
				all = append(all, numbered{Entry: entry, order: n.get(propEntryOrder).number})
			}
		}
	})
	slices.SortStableFunc(all, func(a, b numbered) int { return cmp.Compare(a.order, b.order) })
	for _, entry := range all {
		entries = append(entries, entry.Entry)
	}
	return entries
}
