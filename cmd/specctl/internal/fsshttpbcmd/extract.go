package fsshttpbcmd

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttp/timeline"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type extractData struct {
	Files []fileRow `json:"files"`
}

type fileRow struct {
	Path      string                `json:"path"`
	Kind      fsshttpd.Kind         `json:"kind"`
	Size      int                   `json:"size"`
	SHA256    string                `json:"sha256"`
	Origin    string                `json:"origin"`
	URL       string                `json:"url,omitzero"`
	Partition *uuid.UUID            `json:"partition,omitzero"`
	Revision  fsshttpb.ExtendedGUID `json:"revision"`
	Element   fsshttpb.ExtendedGUID `json:"data_element_id"`
	SizesOK   *bool                 `json:"node_sizes_ok"`
	CRCsOK    *bool                 `json:"zip_crcs_ok"`
	// OtherOrigins are where the same bytes were found again.
	OtherOrigins []string `json:"other_origins"`

	Time         *time.Time `json:"time"`
	DirectoryOK  *bool      `json:"zip_directory_ok"`
	SignaturesOK *bool      `json:"signatures_ok"`
	HashesOK     *bool      `json:"element_hashes_ok"`
	ContainerOK  *bool      `json:"container_ok"`
	// Unchecked counts the bytes that no hash, signature or CRC covers.
	Unchecked int64 `json:"unchecked_bytes"`
	// Name and Page are those of a OneNote attachment: the first of AttachedAs.
	Name       *string      `json:"name"`
	Page       *string      `json:"page"`
	AttachedAs []attachedAs `json:"attached_as"`

	// stated is when the document says that it was saved.
	stated *time.Time
}

// addOrigin notes another source of the file. The files of one source come one after another.
func (f *fileRow) addOrigin(source string) {
	isLast := len(f.OtherOrigins) > 0 && source == f.OtherOrigins[len(f.OtherOrigins)-1]
	if !isLast && source != f.Origin {
		f.OtherOrigins = append(f.OtherOrigins, source)
	}
}

type extraction struct {
	rebuilding
	listed []fileRow
	folder string
	rows   map[[sha256.Size]byte]int // the index in listed of each content
}

func extractCommand(env *command.Env) *cobra.Command {
	e := &extraction{rebuilding: rebuilding{Env: env}, rows: map[[sha256.Size]byte]int{}}
	cmd := env.New(command.Spec{
		Use:   "extract [INPUT...] --out DIR",
		Short: "Rebuild the documents, attachments and editors tables inside",
		Long: `Every distinct version is written once. Saves are deltas, so give the inputs in the order of the
traffic. A document that cannot be completed is not written: the status is 1, and the missing IDs
are named. One that fails a check has .damaged in its name.`,
		Example: `  specctl fsshttpb extract capture.saz --out documents
  specctl fsshttpb extract download.bin save.bin --out versions -o csv`,
		Decodes: true,
		Inputs:  ledger.Gathered,
		Shape:   command.ShapeOf(extractData{}, fileRow{}),
		Run:     e.run,
	})
	env.AddOutFlag(cmd, &e.folder, "write the files into this `DIR`")
	command.Require(cmd, "out")
	return cmd
}

func (e *extraction) run(paths []string) error {
	if err := command.MakeFolder(e.folder); err != nil {
		return err
	}
	places := attachmentPlaces{of: map[string][]attachedAs{}, seen: map[placeKey]bool{}}
	caches := map[string]bool{}
	e.watcher = func(source string, _ fsshttp.Call, m *fsshttpb.Message) {
		if m == nil {
			return
		}
		places.read(onenote.Read(m, onenote.Options{History: true}))
		if m.Kind == fsshttpb.KindCache {
			caches[source] = true
		}
	}
	e.desktopWatcher = func(f *onenote.File) { places.read(f.Read(onenote.Options{History: true})) }
	walker := e.Walker(name, onenote.Decoder().Name)
	files := func(use func(command.File) error) error { return e.EachFile(paths, walker, use) }
	read, err := e.rebuilding.run(files, func(f fsshttpd.File) error { return e.CarryOn(e.write(f)) })
	if !read {
		return err
	}
	for cache := range caches { // a cache keeps its versions in no order
		timeline.SortByTime(e.listed, func(f fileRow) *time.Time {
			if f.Origin != cache {
				return nil
			}
			return f.stated
		})
	}
	for i := range e.listed {
		places.name(&e.listed[i])
	}
	return e.Emit(render.Document{
		Format:   name,
		Source:   show.Sources(e.sources...),
		Findings: e.findings,
		Data:     extractData{Files: e.listed},
		Rows:     render.RowsOf(slices.Values(e.listed)),
		Table:    e.table,
	})
}

func (e *extraction) write(f fsshttpd.File) error {
	const unwritten = -1
	if i, seen := e.rows[f.SHA256]; seen {
		if i != unwritten {
			e.listed[i].addOrigin(f.Origin.Source)
		}
		return nil
	}
	e.rows[f.SHA256] = unwritten
	sum, extension := hex.EncodeToString(f.SHA256[:]), f.Extension
	if !f.Sound() {
		extension = ".damaged" + extension
	}
	path := filepath.Join(e.folder, fmt.Sprintf("%03d-%s-%.8s%s", len(e.rows), f.Kind, sum, extension))
	if err := e.Files().WriteBytes(path, f.Data); err != nil {
		return err
	}
	e.rows[f.SHA256] = len(e.listed)
	e.listed = append(e.listed, fileRow{
		Path:         path,
		Kind:         f.Kind,
		Size:         len(f.Data),
		SHA256:       sum,
		Origin:       f.Origin.Source,
		URL:          f.Origin.URL,
		Partition:    f.Origin.Partition,
		Revision:     f.Revision,
		Element:      f.Element,
		SizesOK:      f.SizesOK,
		CRCsOK:       f.CRCsOK,
		Time:         f.Origin.Time,
		DirectoryOK:  f.DirectoryOK,
		SignaturesOK: f.SignaturesOK,
		HashesOK:     f.HashesOK,
		ContainerOK:  f.ContainerOK,
		Unchecked:    f.Unchecked,
		stated:       statedTime(f),
	})
	return nil
}

func (e *extraction) table(p *render.Page) {
	p.Title("%s: %s", e.folder, wire.Count(len(e.listed), "file"))
	for _, f := range e.listed {
		p.Section(f.Path)
		p.Fact("kind", "%s, %s", f.Kind, render.Size(int64(f.Size)))
		for _, place := range f.AttachedAs {
			p.Fact("name", "%s", place)
		}
		p.Fact("origin", "%s", f.Origin)
		for _, origin := range f.OtherOrigins {
			p.Fact("also in", "%s", origin)
		}
		show.Fact(p, "time", show.OrNone(f.Time, show.Time))
		show.Fact(p, "URL", f.URL)
		if f.Revision.IsNull() {
			p.Fact("element", "%s", f.Element)
		} else {
			p.Fact("revision", "%s", f.Revision)
		}
		p.Fact("SHA-256", "%s", f.SHA256)
		f.checkFacts(p)
	}
}

func (f fileRow) checkFacts(p *render.Page) {
	var passed, failed []string
	for _, check := range []struct {
		name string
		ok   *bool
	}{
		{"the capture's own checks", f.ContainerOK},
		{"element hashes", f.HashesOK},
		{"node sizes", f.SizesOK},
		{"chunk signatures", f.SignaturesOK},
		{"the ZIP directory", f.DirectoryOK},
		{"ZIP CRCs", f.CRCsOK},
	} {
		if check.ok != nil && *check.ok {
			passed = append(passed, check.name)
		} else if check.ok != nil {
			failed = append(failed, check.name)
		}
	}
	if len(failed) > 0 {
		p.Fact("FAILED", "%s", strings.Join(failed, ", "))
	}
	coverage := "a hash, signature or CRC covers every byte"
	if f.Unchecked > 0 {
		coverage = fmt.Sprintf("no hash, signature or CRC covers %d of its %d bytes", f.Unchecked, f.Size)
	}
	p.Fact("checked", "%s; %s", cmp.Or(strings.Join(passed, ", "), "nothing"), coverage)
}
