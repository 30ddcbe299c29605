package hrl

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"
	"time"
)

const (
	chartRows     = 16
	mostRewritten = 10
)

// Stats say where a log's bytes went. Damaged entries are left out.
type Stats struct {
	Writes        int64 `json:"writes"`
	BytesWritten  int64 `json:"bytes_written"`
	DistinctBytes int64 `json:"distinct_bytes"`
	// RewriteRatio is BytesWritten over DistinctBytes: 1 if nothing was written twice, 0 if nothing at all.
	RewriteRatio  float64      `json:"rewrite_ratio"`
	ExtentCount   int          `json:"extents"`
	WriteSizes    []SizeClass  `json:"write_sizes"`
	MostRewritten []Region     `json:"most_rewritten"` // by the bytes that their rewrites cost
	OverDisk      []DiskBucket `json:"over_disk"`
	OverTime      []TimeBucket `json:"over_time"`
	Extents       []Extent     `json:"-"`
}

// An Extent is a run of the disk in which every byte was written. Extents neither overlap nor touch.
type Extent struct {
	ByteOffset   uint64 `json:"byte_offset"`
	Length       int64  `json:"length"`
	BytesWritten int64  `json:"bytes_written"`
	MostWrites   int64  `json:"most_writes"` // to any one byte of it
}

// A Region is a run of the disk in which every byte was written equally often.
type Region struct {
	ByteOffset uint64 `json:"byte_offset"`
	Length     int64  `json:"length"`
	Writes     int64  `json:"writes"`
}

// A SizeClass counts the writes of at most UpTo bytes and more than half of that.
type SizeClass struct {
	UpTo         int64 `json:"up_to"`
	Writes       int64 `json:"writes"`
	BytesWritten int64 `json:"bytes_written"`
}

// A DiskBucket holds the bytes written from ByteOffset up to the next bucket.
type DiskBucket struct {
	ByteOffset   uint64 `json:"byte_offset"`
	BytesWritten int64  `json:"bytes_written"`
}

// A TimeBucket holds the bytes written from Start up to the next bucket.
type TimeBucket struct {
	Start        time.Time `json:"start"`
	BytesWritten int64     `json:"bytes_written"`
}

// Stats reads the log's metadata once. Its memory grows only with the number of regions.
func (l *Log) Stats() (*Stats, error) {
	s := &Stats{}
	step := s.planOverTime(l.Summary)
	var sizes [33]SizeClass
	// edges holds by how much the number of writes changes at a disk offset. Where one write
	// starts as another ends they cancel, so a sequential run costs nothing.
	edges := map[uint64]int64{}
	shift := func(offset uint64, by int64) {
		if edges[offset] += by; edges[offset] == 0 {
			delete(edges, offset)
		}
	}
	for e := range l.Entries() {
		if e.State == Damaged {
			continue
		}
		length := int64(e.DataLength)
		s.Writes++
		s.BytesWritten += length
		class := &sizes[bits.Len32(max(e.DataLength, 1)-1)]
		class.Writes++
		class.BytesWritten += length
		if len(s.OverTime) > 0 { // empty, or too short, only if the file changed under us
			i := max(int(e.Timestamp.Sub(s.OverTime[0].Start)/step), 0)
			s.OverTime[min(i, len(s.OverTime)-1)].BytesWritten += length
		}
		shift(e.ByteOffset, +1)
		shift(e.End(), -1)
	}
	for i, class := range sizes {
		if class.Writes > 0 {
			class.UpTo = 1 << i
			s.WriteSizes = append(s.WriteSizes, class)
		}
	}
	s.sweep(edges)
	return s, l.err
}

// planOverTime makes the time buckets, of a round length such as 15 seconds or an hour, and returns that length.
func (s *Stats) planOverTime(summary Summary) time.Duration {
	if summary.FirstWrite == nil {
		return 0
	}
	first, last := *summary.FirstWrite, *summary.LastWrite
	step := time.Second
	factors := []time.Duration{5, 3, 4, 5, 3, 2, 2, 3, 2, 4, 2} // 5 s, 15 s, 1 min ... 1 day, and then doubling
	for i := 0; last.Sub(first) >= chartRows*step; i++ {
		step *= factors[min(i, len(factors)-1)]
	}
	for start := first.Truncate(step); !start.After(last); start = start.Add(step) {
		s.OverTime = append(s.OverTime, TimeBucket{Start: start})
	}
	return step
}

// sweep passes over the disk once, and counts each region that lies between two edges.
func (s *Stats) sweep(edges map[uint64]int64) {
	offsets := slices.Sorted(maps.Keys(edges))
	if len(offsets) == 0 {
		return
	}
	first, last := offsets[0], offsets[len(offsets)-1]-1
	bucketBits := bits.Len64((last - first) / chartRows)
	for i := uint64(0); i <= last>>bucketBits-first>>bucketBits; i++ {
		s.OverDisk = append(s.OverDisk, DiskBucket{ByteOffset: (first>>bucketBits + i) << bucketBits})
	}
	var writes int64
	for i, offset := range offsets[:len(offsets)-1] {
		if writes += edges[offset]; writes > 0 {
			region := Region{ByteOffset: offset, Length: int64(offsets[i+1] - offset), Writes: writes}
			s.addExtent(region)
			s.rank(region)
			s.spread(region, bucketBits)
		}
	}
	s.ExtentCount = len(s.Extents)
	s.RewriteRatio = float64(s.BytesWritten) / float64(s.DistinctBytes)
}

func (s *Stats) addExtent(r Region) {
	s.DistinctBytes += r.Length
	if n := len(s.Extents); n == 0 || s.Extents[n-1].ByteOffset+uint64(s.Extents[n-1].Length) < r.ByteOffset {
		s.Extents = append(s.Extents, Extent{ByteOffset: r.ByteOffset})
	}
	extent := &s.Extents[len(s.Extents)-1]
	extent.Length += r.Length
	extent.BytesWritten += r.Length * r.Writes
	extent.MostWrites = max(extent.MostWrites, r.Writes)
}

func (s *Stats) rank(r Region) {
	if r.Writes == 1 {
		return
	}
	i, _ := slices.BinarySearchFunc(s.MostRewritten, r, func(a, b Region) int {
		return cmp.Or(cmp.Compare(b.Length*(b.Writes-1), a.Length*(a.Writes-1)), cmp.Compare(a.ByteOffset, b.ByteOffset))
	})
	s.MostRewritten = slices.Insert(s.MostRewritten, i, r)
	s.MostRewritten = s.MostRewritten[:min(len(s.MostRewritten), mostRewritten)]
}

// spread adds the bytes written to a region to the buckets that it lies in.
func (s *Stats) spread(r Region, bucketBits int) {
	for offset, left := r.ByteOffset, r.Length; left > 0; {
		part := min(left, int64(1<<bucketBits-offset&(1<<bucketBits-1)))
		s.OverDisk[(offset-s.OverDisk[0].ByteOffset)>>bucketBits].BytesWritten += part * r.Writes
		offset += uint64(part)
		left -= part
	}
}
