package fsvca_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/fsvca/replica"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func unhex(parts ...string) []byte {
	return Must(hex.DecodeString(strings.ReplaceAll(strings.Join(parts, ""), " ", "")))
}

// written is a knowledge laid out from MS-FSVCA 2.3, with the given ID formats and lower bound.
func written(formats, lowerBound string) []byte {
	return unhex("00000005 00000000 00000001 00000000", "00000005 00 0010 00000001 0102030405064708890a0b0c0d0e0f10", "00000018 00 0010", formats,
		"00000015 00000002 00000001 00000000 00000001 00000001 00000000 000000000000002a",
		"00000017 00000001 00000016 00000001", lowerBound, "00000001", "00000000 00000019 01 00000000")
}

func TestProvidersBlobsAreSoundAndEncodeToTheirOwnBytes(t *testing.T) {
	zeros := strings.Repeat("00", 24)
	for name, data := range map[string][]byte{"specified": written("00 0018 00 0001", zeros), "file": written("00 0018 00 0004", zeros), "database": written("01 2802 00 0001", "0003 00"), "the longest ID": written("01 0003 00 0001", "0003 00")} {
		blob := Must(fsvca.Decode(data, 0))
		WantCovered(t, blob.Describe, blob.Findings(), len(data))
		k := blob.Knowledge
		if !wire.Sound(blob.Findings(), true) || k.Replicas[0].GUID.String() != "01020304-0506-4708-890a-0b0c0d0e0f10" || k.Ranges[0].ClockVector[0].Tick != 42 ||
			!bytes.Equal(Must(fsvca.NewKnowledge(k.Model())).Encode(), data) {
			t.Errorf("%s: got %+v, %+v", name, k, blob.Findings())
		}
	}
}

func TestAnItemBelowEveryRangeIsNotCovered(t *testing.T) {
	k := Must(fsvca.Decode(written("01 0008 00 0001", "0003 50"), 0)).Knowledge
	version := knowledge.Version{Replica: k.Replicas[0].ID, Tick: 1}
	if below, on := k.Model().Covers("\x4f\xff", "", version), k.Model().Covers("\x50", "", version); below.Covered || below.DecidedBy != knowledge.NoRange || !on.Covered {
		t.Fatalf("got %+v and %+v", below, on)
	}
}

func TestSyncGID(t *testing.T) {
	// The FILETIME of 1970 and 1,500 ns under the file bit, then a GUID in Windows order.
	id := knowledge.ID(unhex("819db1ded53e800f 04030201 0605 0807 090a0b0c0d0e0f10"))
	if got := fsvca.ParseSyncGID(id, fsvca.Formats().Item); got.String() != "file, 1970-01-01T00:00:00.0000015Z, 01020304-0506-0708-090a-0b0c0d0e0f10" || fsvca.NewSyncGID(true, *got.Time, got.GUID) != id {
		t.Fatalf("got %s", got)
	}
}

func TestRules(t *testing.T) {
	k, batch := Sample("server.fsvca"), Sample("changes.fsvca")
	changes := Must(fsvca.Decode(batch, 0)).Changes
	count, plain, merged := int(changes.Markers[0].Offset)-4, int(changes.Changes[0].Offset), int(changes.Changes[1].Offset)
	recovery := *changes
	recovery.IsRecovery, recovery.LowerRecoveryBound, recovery.Forgotten = true, &changes.Changes[0].SyncGID, changes.Destination
	for rule, inputs := range map[string][][]byte{
		"":                   {k, batch, Join(LE(uint64(len(k)), 4), k), Join(LE(uint64(len(batch)), 4), batch), recovery.Encode()},
		"size":               {Join(LE(7, 4), k)},
		"signature":          {patched(k, 19, "06"), patched(k, 62, "19"), patched(batch, plain+11, "08")},
		"reserved":           {patched(k, len(k)-1, "01"), patched(batch, len(batch)-1, "01")},
		"id-format":          {patched(k, 67, "0000")},
		"id-length":          {written("01 0003 00 0001", "0004 0000"), written("01 0003 00 0001", "0002")},
		"duplicate-replica":  {patched(k, 43, hex.EncodeToString(k[27:43])), patched(k, 111, "00")},
		"replica-key":        {patched(k, 99, "02"), patched(batch, plain+31, "05")},
		"range-order":        {patched(k, len(k)-41, strings.Repeat("00", 24))},
		"clock-vector-index": {patched(k, len(k)-14, "03")},
		"trailing-bytes":     {append(bytes.Clone(k), 0)},
		"truncated":          {patched(k, 23, "ffffffff")},
		"uncounted-markers":  {patched(batch, count, "00000002")},
		"entry-count":        {patched(batch, count, "ffffffff"), patched(batch, count, "00000003")},
		"change-type":        {patched(batch, plain+92, "07")},
		"range-markers":      {patched(batch, len(batch)-15-27, "01")},
		"original-version":   {patched(batch, plain+51, "09")},
		"winner":             {patched(batch, plain+88, "01")},
		"unused-winner":      {patched(batch, merged+88, "00")},
		"recovery-section":   {patched(batch, len(batch)-2, "01")},
	} {
		for i, data := range inputs {
			blob := Must(fsvca.Decode(data, 0))
			WantCovered(t, blob.Describe, blob.Findings(), len(data))
			if got := Rules(blob.Findings()); rule == "" && got != nil || rule != "" && !slices.Contains(got, "fsvca."+rule) {
				t.Errorf("%s, input %d: got %+v", rule, i, blob.Findings())
			}
		}
	}
	if _, err := fsvca.Decode(patched(k, 3, "04"), 0); !errors.Is(err, wire.ErrFormat) || !strings.Contains(err.Error(), "version 4") {
		t.Errorf("version 4 gave %v", err)
	}
}

func TestABlobCutAnywhere(t *testing.T) {
	for _, whole := range [][]byte{Sample("server.fsvca"), Sample("changes.fsvca")} {
		for n := 1; n < len(whole); n++ {
			blob := Must(fsvca.Decode(whole[:n], 0))
			WantCovered(t, blob.Describe, blob.Findings(), n)
			WantRules(t, blob.Findings(), "fsvca.truncated")
		}
	}
}

func FuzzDecode(f *testing.F) {
	Seed(f, "server.fsvca", "changes.fsvca")
	f.Add(written("01 2802 00 0001", "0003 00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		blob, err := fsvca.Decode(data, 0)
		if err != nil {
			return
		}
		WantCovered(t, blob.Describe, blob.Findings(), len(data))
		if Must(json.Marshal(blob)); !wire.Sound(blob.Findings(), false) {
			return
		}
		if blob.Changes != nil {
			r := Must(replica.New("0123456789abcdef"))
			_, _ = r.Apply(blob.Changes)
			Must(replica.Unmarshal(Must(r.Marshal())))
			return
		}
		model := blob.Knowledge.Model()
		again := Must(fsvca.Decode(Must(fsvca.NewKnowledge(model)).Encode(), 0)).Knowledge.Model()
		if got := Must(knowledge.Compare(model, again)); got.Relation != knowledge.Equal {
			t.Fatalf("encoding changed the meaning: %+v", got)
		}
	})
}
