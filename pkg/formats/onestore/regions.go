package onestore

import (
	"cmp"
	"slices"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// The names of the regions that other packages look into.
const (
	RegionObject = "object_data"
	// RegionFree is bytes that the header does not reach. They may hold what was deleted.
	RegionFree = "free_space"
)

// A Region is a stretch of the file that holds one structure, or none.
type Region struct {
	Offset int64  `json:"offset"`
	Length int64  `json:"length"`
	Name   string `json:"name"`

	// read reads the structure again, for a sink. It is nil for opaque bytes.
	read func(*wire.Reader)
}

// Regions returns the parts of the file in order. Together they cover every byte of it once.
func (f *File) Regions() []Region { return f.regions }

// Data returns the bytes of one of the file's regions.
func (f *File) Data(r Region) []byte { return f.data[r.Offset-f.Offset:][:r.Length] }

// claim records a chunk as a region, unless another starts at its offset.
func (d *decoder) claim(ref reference, name string, read func(*wire.Reader)) {
	if d.claimed[ref.offset] {
		return
	}
	d.claimed[ref.offset] = true
	length := min(ref.length, uint64(len(d.data))-ref.offset)
	d.regions = append(d.regions, Region{Offset: d.Offset + int64(ref.offset), Length: int64(length), Name: name, read: read})
}

// arrangeRegions puts the regions in order, and fills the gaps. Of two that overlap, the first keeps the bytes.
func (d *decoder) arrangeRegions() {
	claimed := d.regions
	slices.SortFunc(claimed, func(a, b Region) int { return cmp.Compare(a.Offset, b.Offset) })
	d.regions = make([]Region, 0, len(claimed)+len(claimed)/8)
	next := d.Offset
	add := func(r Region) {
		if r.Length > 0 {
			d.regions = append(d.regions, r)
			next = r.Offset + r.Length
		}
	}
	for _, r := range claimed {
		add(Region{Offset: next, Length: r.Offset - next, Name: RegionFree})
		if r.Offset < next {
			r = Region{Offset: next, Length: r.Offset + r.Length - next, Name: "overlapped"}
		}
		add(r)
	}
	add(Region{Offset: next, Length: d.Offset + d.Length - next, Name: RegionFree})
}

// Describe gives sink every field of the file, in the order of their offsets.
func (f *File) Describe(sink wire.Sink) {
	wire.Describe(sink, func(trace *wire.Trace) {
		counts := map[string]int{}
		for i, region := range f.regions {
			index := counts[region.Name]
			counts[region.Name]++
			r := wire.NewReader(f.Data(region), region.Offset, trace, ruleTruncated)
			if region.read == nil {
				r.Rest(r.Indexed(region.Name, index))
				continue
			}
			if i == 0 { // there is only one header
				index = wire.NoIndex
			}
			r.EnterItem(region.Name, index)
			region.read(&r)
			r.Rest("padding")
			r.Leave()
		}
	})
}
