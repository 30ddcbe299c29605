package hrlcmd

import (
	"cmp"
	"strings"

	"github.com/specctl/specctl/pkg/formats/hrl/churn"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A placement says where on the disk of --disk a write went.
type placement struct {
	// Path is the file that got most of its bytes, or null. Paths are all the files that got any.
	Path   *string  `json:"path"`
	Paths  []string `json:"paths"`
	Volume *string  `json:"volume"`
	// Reason says why no file got any.
	Reason *string `json:"reason"`
}

type placedEntry struct {
	entryView
	*placement `schema:"optional"`
}

type placedRow struct {
	entryRow
	placement
}

// A placer names the files of one disk.
type placer struct {
	disk  *image
	index *ntfsmap.Index
	// findings go with the first document.
	findings []wire.Finding
	paths    map[placedFile]string
	err      error
}

type placedFile struct {
	volume *ntfsmap.Volume
	file   ntfsmap.File
}

func newPlacer(img *image) (*placer, error) {
	var trace wire.Trace
	m, err := ntfsmap.New(img.tables(), nil, &trace)
	if err != nil {
		return nil, err
	}
	p := &placer{disk: img, index: m.Index(), paths: map[placedFile]string{}}
	p.findings = append(img.findings(), wire.From(img.in.Name, trace.Findings())...)
	return p, nil
}

// place says where a write went. A nil placer, which stands for no disk, returns nil.
func (p *placer) place(e entryView) *placement {
	if p == nil {
		return nil
	}
	result := &placement{}
	written := map[string]int64{}
	for place := range p.index.Places(churn.Extent(e.ByteOffset, e.DataLength)) {
		if !place.Owned {
			if result.Path == nil && result.Reason == nil {
				result.Volume, result.Reason = churn.VolumeName(place.Volume), new(churn.Reason(place, p.disk.Size))
			}
			continue
		}
		path := p.pathOf(place.Volume, place.File) + place.Stream
		if written[path] == 0 {
			result.Paths = append(result.Paths, path)
		}
		written[path] += place.Length()
		if result.Path == nil || written[path] > written[*result.Path] {
			result.Path, result.Volume, result.Reason = &path, churn.VolumeName(place.Volume), nil
		}
	}
	return result
}

func (p *placer) pathOf(volume *ntfsmap.Volume, file ntfsmap.File) string {
	key := placedFile{volume: volume, file: file}
	if _, known := p.paths[key]; !known {
		paths, err := churn.Paths(volume, file)
		p.paths[key], p.err = paths[0], cmp.Or(p.err, err)
	}
	return p.paths[key]
}

func (p *placement) String() string {
	if p.Path == nil {
		return "(" + *cmp.Or(p.Reason, new("no bytes")) + ")"
	}
	return strings.Join(p.Paths, ", ")
}
