package fsvca_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func patched(data []byte, at int, withHex string) []byte {
	data = bytes.Clone(data)
	copy(data[at:], unhex(withHex))
	return data
}

func TestASizePrefixIsToldFromTheStartOfABatch(t *testing.T) {
	for kind, data := range map[fsvca.Kind][]byte{
		fsvca.KindKnowledge: Sample("server.fsvca"), fsvca.KindChangeInformation: Sample("changes.fsvca"),
	} {
		for _, prefix := range []int{0, 4, 8} {
			blob := Must(fsvca.Decode(Join(LE(uint64(len(data)), prefix), data), 100))
			if blob.Kind != kind || blob.HasSizePrefix != (prefix > 0) ||
				blob.Length != int64(prefix+len(data)) || blob.Findings() != nil {
				t.Errorf("%s after %d bytes: got %+v", kind, prefix, blob)
			}
		}
	}
}

func TestAnotherVersionIsNamed(t *testing.T) {
	for _, c := range []struct{ head, want string }{
		{"00000003 00000000 00000005", "version 3"},
		{"00000004 00000000 00000001", "version 4"},
		{"00000000 00000004 00000000", "version 4"},
		{"00000000 00000003 00000099 00000003 00000000", "version 3"},
		{"00000000 00000003 00000099 00000003 000000", "neither"},
		{"00000003 00000000 0000ff", "neither"},
		{"00000002 00000000 00000001", "neither"},
		{"00000000 00000000 00000005 00000000", "neither"},
		{"01020304 00", "neither"},
		{"", "neither"},
	} {
		if _, err := fsvca.Decode(unhex(c.head), 0); !errors.Is(err, wire.ErrFormat) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.head, err, c.want)
		}
	}
}

// The offsets are those of MS-FSVCA 2.3, 2.14 and 2.16, with two replicas and three clock vectors in the knowledge.
func TestEachFaultIsReportedOnceAtItsField(t *testing.T) {
	const embedded, afterWinnerFlag = 16, 89
	k, batch := Sample("server.fsvca"), Sample("changes.fsvca")
	c := Must(fsvca.Decode(batch, 0)).Changes
	madeWith, begin, entry, end := int(c.MadeWith.Offset), int(c.Markers[0].Offset), int(c.Changes[0].Offset), int(c.Markers[1].Offset)
	grown := func(sizeAt, at, n int) []byte {
		data := Join(batch[:at], make([]byte, n), batch[at:])
		binary.BigEndian.PutUint32(data[sizeAt:], binary.BigEndian.Uint32(data[sizeAt:])+uint32(n))
		return data
	}
	withMarkers := func(ids ...byte) []byte {
		edited := *c
		edited.Changes, edited.Markers = nil, nil
		for i, id := range ids {
			marker := c.Markers[i%2]
			marker.SyncGID = knowledge.ID(Fill(id, 24))
			edited.Markers = append(edited.Markers, marker)
		}
		return edited.Encode()
	}
	const outside, markerSize = "outside-specification", 117
	for name, c := range map[string]struct {
		data []byte
		rule string
		at   int
	}{
		"two replica ID formats":        {patched(k, 65, "11"), "id-format provider-id-format", 63},
		"a variable flag of 2":          {patched(k, 66, "02"), "id-format", 66},
		"no room for a change unit ID":  {patched(k, 71, "00"), "id-format", 69},
		"a clock vector's signature":    {patched(k, 91, "02"), "signature", 88},
		"no ranges":                     {Join(k[:164], unhex("00000000"), k[len(k)-13:]), "no-ranges", 164},
		"two range sets":                {patched(k, 159, "02"), "range-sets", 156},
		"change units":                  {patched(k, 156, "ffffffff"), outside, 156},
		"no key map":                    {Join(k[:16], k[59:]), outside, 16},
		"a destination of version 3":    {patched(batch, embedded+3, "03"), outside, embedded},
		"a source of version 4":         {patched(batch, madeWith+3, "04"), outside, madeWith},
		"another kind of batch":         {patched(batch, madeWith-5, "00"), outside, madeWith - 8},
		"another kind of entry":         {patched(batch, entry+afterWinnerFlag, "00040001"), outside, entry + afterWinnerFlag},
		"an entry with more fields":     {grown(entry, entry+afterWinnerFlag, 25), outside, entry + afterWinnerFlag - 1},
		"an entry with an idle winner":  {grown(entry, entry+afterWinnerFlag, 24), "unused-winner", entry + afterWinnerFlag - 1},
		"a knowledge short of its size": {grown(madeWith-4, begin-4, 1), "size", begin - 4},
		"an entry of another format":    {patched(batch, end+11, "08"), "signature", end + 4},
		"a flag of 2":                   {patched(batch, len(batch)-3, "02"), "reserved", len(batch) - 3},
		"any versions in a marker":      {patched(batch, end+28, "ffffffff"), "", 0},
		"a range of one item":           {withMarkers(1, 1, 2, 2), "", 0},
		"a range with no end":           {withMarkers(1), "range-markers", begin},
		"an end before its beginning":   {withMarkers(2, 1), "range-markers", begin + markerSize},
		"ranges that share an item":     {withMarkers(1, 2, 2, 3), "range-markers", begin + 2*markerSize},
	} {
		blob := Must(fsvca.Decode(c.data, 0))
		WantCovered(t, blob.Describe, blob.Findings(), len(c.data))
		var got, want []string
		for _, f := range blob.Findings() {
			got = append(got, fmt.Sprint(f.Rule, "@", f.Offset))
		}
		for _, rule := range strings.Fields(c.rule) {
			want = append(want, fmt.Sprint("fsvca.", rule, "@", c.at))
		}
		if slices.Sort(got); !slices.Equal(got, want) || blob.IsOutside() != (c.rule == outside) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

func TestAKnowledgeMustOpenWithAnEmptyClockVector(t *testing.T) {
	k := Must(fsvca.Decode(Sample("server.fsvca"), 0)).Knowledge
	k.ClockVectors[0] = k.ClockVectors[1]
	WantRules(t, Must(fsvca.Decode(k.Encode(), 0)).Findings(), "fsvca.first-clock-vector")
	k.ClockVectors, k.Ranges = nil, nil
	WantRules(t, Must(fsvca.Decode(k.Encode(), 0)).Findings(), "fsvca.first-clock-vector", "fsvca.no-ranges")
}

func TestACutKnowledgeKeepsOnlyWholeElements(t *testing.T) {
	const secondElementEnd = 120
	for size, want := range map[int]int{secondElementEnd - 1: 1, secondElementEnd: 2} {
		if got := Must(fsvca.Decode(Sample("server.fsvca")[:size], 0)).Knowledge.ClockVectors; len(got) != 2 || len(got[1]) != want {
			t.Errorf("%d bytes: got %v", size, got)
		}
	}
}

func TestABatchThatContradictsItselfSaysWhere(t *testing.T) {
	for rule, spoil := range map[string]func(e *fsvca.Entry, first fsvca.Entry){
		"fsvca.duplicate-item":    func(e *fsvca.Entry, first fsvca.Entry) { e.SyncGID = first.SyncGID },
		"fsvca.uncovered-version": func(e *fsvca.Entry, _ fsvca.Entry) { e.ChangeVersion.Tick, e.CreateVersion.Tick = 99, 99 },
	} {
		c := Must(fsvca.Decode(Sample("changes.fsvca"), 0)).Changes
		spoil(&c.Changes[1], c.Changes[0])
		if got := c.Contradictions(); len(got) != 1 || got[0].Rule != rule || got[0].Offset != c.Changes[1].Offset {
			t.Errorf("%s: got %+v", rule, got)
		}
	}
}

func TestWhatBinaryKnowledgeCannotHoldIsRefused(t *testing.T) {
	clock := knowledge.Clock{{Replica: "r", Tick: 1}}
	for want, edit := range map[string]func(*knowledge.Knowledge){
		"change unit 75 has clocks": func(k *knowledge.Knowledge) {
			k.AddColumn("u", []knowledge.Range{{Lower: k.Formats.Item.Lowest(), Clock: clock}})
		},
		"change unit 75 of item 69": func(k *knowledge.Knowledge) {
			k.Units = []knowledge.Unit{{Item: "i", ChangeUnit: "u", Clock: clock}}
		},
		"ID length of 65536": func(k *knowledge.Knowledge) { k.Formats.ChangeUnit.MaxLength = math.MaxUint16 + 1 },
		"<nil>":              func(k *knowledge.Knowledge) { k.Formats.ChangeUnit.MaxLength = math.MaxUint16 },
	} {
		k := knowledge.Uniform(fsvca.Formats(), nil, nil)
		edit(k)
		if _, err := fsvca.NewKnowledge(k); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOnlyAnIDOfTheSpecifiedFormatIsASyncGID(t *testing.T) {
	id := knowledge.ID(Join(unhex("7fffffffffffffff"), make([]byte, 16)))
	if got := fsvca.ParseSyncGID(id, fsvca.Formats().Item).String(); got != "directory, 00000000-0000-0000-0000-000000000000" {
		t.Errorf("a time past the year 9999: got %s", got)
	}
	if fsvca.ParseSyncGID(id, knowledge.IDFormat{Variable: true, MaxLength: 99}) != nil ||
		fsvca.ParseSyncGID(id[1:], fsvca.Formats().Item) != nil {
		t.Error("another ID was taken apart")
	}
}

func TestEntriesWithVariableIDsAreReadAsTheyWereWritten(t *testing.T) {
	k := Must(fsvca.Decode(written("01 2802 00 0001", "0003 00"), 0)).Knowledge
	version := knowledge.Element{Version: knowledge.Version{Replica: k.Replicas[0].ID, Tick: 1}}
	entry := fsvca.Entry{Sender: version.Replica, ChangeVersion: version}
	changed, deleted := entry, entry
	changed.SyncGID, changed.Winner = "a", new(knowledge.ID("winner"))
	deleted.SyncGID, deleted.Type = "bb", fsvca.Delete
	batch := fsvca.ChangeInformation{Destination: k, MadeWith: k, Changes: []fsvca.Entry{changed, deleted}}

	blob := Must(fsvca.Decode(batch.Encode(), 0))
	WantRules(t, blob.Findings(), "fsvca.provider-id-format")
	if got := blob.Changes.Changes; *got[0].Winner != "winner" || got[0].Deleted || got[1].SyncGID != "bb" || !got[1].Deleted {
		t.Errorf("got %+v", got)
	}

	// A winner that is shorter than its room leaves bytes that MS-FSVCA does not describe.
	shortened := bytes.Replace(batch.Encode(), []byte("\x00\x08winner"), []byte("\x00\x07winner"), 1)
	WantRules(t, Must(fsvca.Decode(shortened, 0)).Findings(), "fsvca.outside-specification", "fsvca.provider-id-format")
}

func TestATickOf0ContradictsNoKnowledge(t *testing.T) {
	c := Must(fsvca.Decode(Sample("changes.fsvca"), 0)).Changes
	c.Changes[0].CreateVersion.Version = knowledge.Version{Replica: "unknown"}
	WantRules(t, c.Contradictions())
}

func TestACountThatIsTooHighDoesNotEatTheEndOfABatch(t *testing.T) {
	batch := Sample("changes.fsvca")
	count := int(Must(fsvca.Decode(batch, 0)).Changes.Markers[0].Offset) - 4
	WantRules(t, Must(fsvca.Decode(patched(batch, count, "00000009"), 0)).Findings(), "fsvca.entry-count")
}
