package fsshttpbcmd

import (
	"slices"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/render"
)

// An editorsReader rebuilds the editors tables of one input, and no other files.
type editorsReader struct {
	rebuilder *fsshttpd.Rebuilder
	found     []fsshttpd.Editor
}

func newEditorsReader(maxSize int64) *editorsReader {
	r := &editorsReader{}
	r.rebuilder = fsshttpd.NewRebuilder(maxSize, func(f fsshttpd.File) error {
		if f.Kind == fsshttpd.Editors {
			r.add(f.Editors)
		}
		return nil
	})
	return r
}

// add merges a table into the others of one message. A cache holds several, and none is known to be current.
func (r *editorsReader) add(table []fsshttpd.Editor) {
	isReplaced := func(old fsshttpd.Editor) bool {
		return slices.ContainsFunc(table, func(e fsshttpd.Editor) bool { return e.CacheID == old.CacheID && e.LoginName == old.LoginName })
	}
	r.found = append([]fsshttpd.Editor{}, slices.DeleteFunc(r.found, isReplaced)...) // an empty table is not an absent one
	r.found = append(r.found, table...)
}

// of returns the editors in the tables that a message completes, or nil if it completes none.
func (r *editorsReader) of(source string, p *fsshttp.Payload) []fsshttpd.Editor {
	r.found = nil
	partition := p.Call.Partition
	isEditorsPartition := partition != nil && fsshttpb.PartitionName(*partition) == "editors_table"
	if isEditorsPartition || fsshttpd.MayHoldEditors(p.Bytes()) {
		_ = r.rebuilder.Add(p.Message, p.Origin(source)) // without a temporary folder, earlier tables are only left out
	}
	return r.found
}

func editorsTable(page *render.Page, editors []fsshttpd.Editor) {
	columns := []render.Column{
		render.Left("NAME"), render.Left("LOGIN"), render.Left("EMAIL"), render.Left("MAY EDIT"), render.Left("UNTIL"),
	}
	show.Table(page, "Editors", columns, editors, func(e fsshttpd.Editor) []string {
		until := show.OrNone(e.Timeout, show.Time)
		return []string{e.FriendlyName, e.LoginName, e.EmailAddress, show.YesNo(e.HasEditorPermission), until}
	})
}
