package fsshttpbcmd

import (
	"cmp"
	"crypto/sha256"
	"time"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttp/timeline"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// heldFiles lists the versions of documents that can be rebuilt from a cache, a message or a capture.
type heldFiles struct {
	seen map[[sha256.Size]byte]bool
	rows []heldRow
	// faults say why some could not be rebuilt, or are damaged.
	faults []string
}

type heldRow struct {
	cells  []string
	stated *time.Time
}

// statedTime returns when a document says that it was saved, or nil.
func statedTime(f fsshttpd.File) *time.Time {
	return cmp.Or(f.Properties, &fsshttpd.Properties{}).Modified
}

func newHeldFiles() *heldFiles { return &heldFiles{seen: map[[sha256.Size]byte]bool{}} }

func (h *heldFiles) add(f fsshttpd.File) error {
	if f.Kind != fsshttpd.Document || h.seen[f.SHA256] {
		return nil
	}
	h.seen[f.SHA256] = true
	state := "sound"
	if !f.Sound() {
		state = "damaged"
	}
	h.rows = append(h.rows, heldRow{stated: statedTime(f), cells: []string{
		cmp.Or(documentNames[f.Extension], "file"), show.Number(len(f.Data)), state, propertyWords(f.Properties),
	}})
	return nil
}

func (h *heldFiles) rebuild(p *fsshttp.Payload, source string, maxSize int64) {
	rebuilder := fsshttpd.NewRebuilder(maxSize, h.add)
	defer rebuilder.Close()
	_ = rebuilder.Add(p.Message, p.Origin(source)) // finishing meets the error again
	h.finish(rebuilder)
	if p.Kind == fsshttpb.KindCache {
		timeline.SortByTime(h.rows, func(r heldRow) *time.Time { return r.stated })
	}
}

func (h *heldFiles) finish(rebuilder *fsshttpd.Rebuilder) {
	findings, err := rebuilder.Finish()
	h.faults = faultsOf(findings)
	if err != nil {
		h.faults = append(h.faults, err.Error())
	}
}

func faultsOf(findings []wire.Finding) (faults []string) {
	for _, f := range findings {
		if f.Fails(false) {
			faults = append(faults, f.Message+" ["+f.Rule+"]")
		}
	}
	return faults
}

func (h *heldFiles) table(page *render.Page) {
	columns := []render.Column{
		render.Left("KIND"), render.Right("BYTES"), render.Left("STATE").Flagging("damaged"), render.Left("SAVED"),
	}
	heading := wire.Count(len(h.rows), "version") + ", which 'specctl fsshttpb extract' saves"
	show.TopRows(page, heading, columns, h.rows, 10, func(r heldRow) []string { return r.cells })
	faultLines(page, h.faults, "extract")
}

// faultLines lists damage to the content, and warns that the exit status of decode does not cover it.
func faultLines(page *render.Page, faults []string, checker string) {
	if len(faults) == 0 {
		return
	}
	page.Section(wire.Count(len(faults), "fault") + " in the content")
	for _, fault := range show.First(page, faults, 3) {
		page.Text("  " + fault)
	}
	page.Line("This command's status is about the structure only; 'specctl fsshttpb %s' checks the content.", checker)
}
