package fit_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/hrl/fit"
	"github.com/specctl/specctl/pkg/formats/ntfsmap"
)

func open(header hrl.Header, writes ...Write) *hrl.Log {
	file := Log(header, writes...)
	return Must(hrl.Open(bytes.NewReader(file), int64(len(file)), hrl.Options{}))
}

func diskAfter(writes ...Write) ntfsmap.Disk {
	raw := append(NTFS(40, 32), make([]byte, 31*4096)...)
	for _, w := range writes {
		copy(raw[w.Offset:], w.Data)
	}
	return ntfsmap.Disk{Bytes: bytes.NewReader(raw), Size: int64(len(raw))}
}

func record(f NTFSFile) Write { return WriteAt(4096+1024*16, 0, NTFSRecord(f)) }

func text(cluster, version int) Write {
	return WriteAt(4096*uint64(cluster), 0, bytes.Repeat(fmt.Appendf(nil, "cluster %03d, v%d.", cluster, version), 32))
}

func TestStanding(t *testing.T) {
	type writes = []Write
	data := writes{text(20, 1), text(21, 1), text(22, 1), text(22, 2), text(23, 1)}
	for name, c := range map[string]struct {
		logged, onDisk writes
		want           fit.Standing
		// The rules of the findings for a replay, for a base and for a result.
		rules [3]string
	}{
		"a higher LSN":         {writes{record(NTFSFile{LSN: 5, Rewrites: 9})}, writes{record(NTFSFile{LSN: 6})}, fit.Later, [3]string{"disk.later", "disk.later"}},
		"a lower LSN":          {writes{record(NTFSFile{LSN: 6})}, writes{record(NTFSFile{LSN: 5, Reuses: 1})}, fit.Earlier, [3]string{2: "disk.earlier"}},
		"a reused record":      {writes{record(NTFSFile{Rewrites: 9})}, writes{record(NTFSFile{Reuses: 1})}, fit.Later, [3]string{"disk.later", "disk.later"}},
		"a counter that wraps": {writes{record(NTFSFile{Rewrites: 65520})}, writes{record(NTFSFile{Rewrites: 1})}, fit.Later, [3]string{"disk.later", "disk.later"}},
		"the last copy counts": {writes{record(NTFSFile{LSN: 5}), record(NTFSFile{LSN: 7})}, writes{record(NTFSFile{LSN: 6})}, fit.Earlier, [3]string{2: "disk.earlier"}},
		"a new format":         {writes{WriteAt(0, 0, make([]byte, 512)), record(NTFSFile{LSN: 1})}, writes{record(NTFSFile{LSN: 9})}, fit.Unknown, [3]string{}},
		"before":               {data, nil, fit.Earlier, [3]string{2: "disk.earlier"}},
		"interrupted":          {data, data[:4], fit.Replayed, [3]string{1: "disk.not-earlier"}},
		"finished":             {data, data, fit.Replayed, [3]string{1: "disk.not-earlier"}},
		"interrupted again":    {data, slices.Concat(data, data[:3]), fit.Replayed, [3]string{1: "disk.not-earlier"}},
		"written over since":   {data, append(slices.Clone(data), text(20, 7)), fit.Later, [3]string{"disk.later", "disk.later"}},
		"some same bytes":      {data, data[4:], fit.Earlier, [3]string{}},
		"mostly same bytes":    {data[:3], data[1:3], fit.NotEarlier, [3]string{"disk.not-earlier", "disk.not-earlier"}},
		"cut inside a write":   {writes{WriteAt(20*4096, 0, Join(data[0].Data, data[1].Data, data[2].Data))}, writes{WriteAt(20*4096, 0, Join(data[0].Data, data[1].Data))}, fit.Replayed, [3]string{1: "disk.not-earlier"}},
		"only a fill":          {writes{WriteAt(20*4096, 0, Fill('x', 512))}, writes{WriteAt(20*4096, 0, Fill('x', 512))}, fit.Unknown, [3]string{}},
	} {
		t.Run(name, func(t *testing.T) {
			e := Must(fit.Compare([]*hrl.Log{open(Header(1, 512), c.logged...)}, diskAfter(c.onDisk...)))
			if e.Standing != c.want {
				t.Errorf("got %s from %s", e.Standing, e)
			}
			WantRules(t, e.ForReplay(), strings.Fields(c.rules[0])...)
			WantRules(t, e.ForBase(), strings.Fields(c.rules[1])...)
			WantRules(t, e.ForResult(), strings.Fields(c.rules[2])...)
		})
	}
}

func TestChoose(t *testing.T) {
	ofDisk := func(n byte, writes ...Write) *hrl.Log { return open(headerOfDisk(n), writes...) }
	a, b, pastEnd := ofDisk(1, text(20, 1)), ofDisk(2, text(21, 1)), ofDisk(3, text(90, 1))
	toEnd := ofDisk(1, WriteAt(40*4096-1, 0, []byte{1}))
	for name, c := range map[string]struct {
		logs, want []*hrl.Log
		disk       ntfsmap.Disk
		id         uuid.UUID
		rules      []string
	}{
		"one chain":        {[]*hrl.Log{a}, []*hrl.Log{a}, diskAfter(), uuid.Nil, nil},
		"by its data":      {[]*hrl.Log{a, b}, []*hrl.Log{b}, diskAfter(text(21, 1)), uuid.Nil, []string{"disk.other"}},
		"by its GUID":      {[]*hrl.Log{a, b}, []*hrl.Log{a}, diskAfter(), uuid.UUID{1}, []string{"disk.other"}},
		"by its size":      {[]*hrl.Log{a, pastEnd}, []*hrl.Log{a}, diskAfter(), uuid.Nil, []string{"disk.other"}},
		"to the last byte": {[]*hrl.Log{toEnd, pastEnd}, []*hrl.Log{toEnd}, diskAfter(), uuid.Nil, []string{"disk.other"}},
		"nothing to tell":  {[]*hrl.Log{a, b}, []*hrl.Log{a, b}, diskAfter(), uuid.Nil, []string{"disk.which-logs"}},
	} {
		own, others, findings, err := fit.Choose(c.logs, c.disk, c.id)
		WantRules(t, findings, c.rules...)
		if !slices.Equal(own, c.want) || len(own)+len(others) != len(c.logs) || err != nil {
			t.Errorf("%s: got %d logs and %d others: %v", name, len(own), len(others), err)
		}
	}
	WantRules(t, fit.CheckGUID([]*hrl.Log{a, b}, uuid.UUID{2}))
	WantRules(t, fit.CheckGUID([]*hrl.Log{a}, uuid.UUID{2}), "disk.data-write-guid")
}
