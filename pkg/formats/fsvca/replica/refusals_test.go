package replica_test

import (
	"bytes"
	"encoding/json"
	"math"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/fsvca/replica"
	"github.com/specctl/specctl/pkg/formats/knowledge"
)

var endMarker = knowledge.ID(append(Fill(0xff, 23), 0xfe))

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want an error with %q", err, words)
	}
}

// wantRefused checks that change fails, and leaves the replica as it was.
func wantRefused(t *testing.T, r *replica.Replica, words string, change func() error) {
	t.Helper()
	before := Must(r.Marshal())
	wantError(t, change(), words)
	if !bytes.Equal(Must(r.Marshal()), before) {
		t.Errorf("%s: the replica has changed", words)
	}
}

func TestAReplicaIDHas16Bytes(t *testing.T) {
	for _, n := range []int{15, 17} {
		_, err := replica.New(knowledge.ID(make([]byte, n)))
		wantError(t, err, "has 16 bytes")
	}
}

func TestOneBadEditRecordsNone(t *testing.T) {
	for _, c := range []struct {
		edit replica.Edit
		want string
	}{
		{replica.Edit{SyncGID: item(1)[1:]}, "has 24 bytes"},
		{replica.Edit{SyncGID: item(1), Delete: true, Winner: new(item(0) + "x")}, "has 24 bytes"},
		{replica.Edit{SyncGID: endMarker}, "end marker"},
		{replica.Edit{SyncGID: item(1), Winner: new(item(0))}, "only a deleted item"},
		{replica.Edit{SyncGID: item(1), Delete: true, Winner: new(item(1))}, "its own winner"},
	} {
		r := threeItems()
		wantRefused(t, r, c.want, func() error {
			_, err := r.Record(replica.Edit{SyncGID: item(5)}, c.edit)
			return err
		})
	}
	r := newReplica(1)
	if items := Must(r.Record()); len(items) > 0 || len(r.Knowledge().Ranges[0].Clock) > 0 {
		t.Errorf("no edits gave %v and %v", items, r.Knowledge())
	}
}

func TestTheLastTickIsUsedAndNoMore(t *testing.T) {
	r := Must(replica.Unmarshal(editState(func(s *stateFile) { s.Tick = math.MaxUint64 - 1 })))
	if got := Must(r.Record(replica.Edit{SyncGID: item(1)}))[0].ChangeVersion.Tick; got != math.MaxUint64 || r.Tick() != got {
		t.Errorf("got tick %d", got)
	}
	wantRefused(t, r, "run out of ticks", func() error {
		_, err := r.Record(replica.Edit{SyncGID: item(1)})
		return err
	})
}

func TestABatchThatCannotBeTrustedChangesNothing(t *testing.T) {
	type batch = fsvca.ChangeInformation
	for want, spoil := range map[string]func(*batch){
		"in the batch, replica IDs": func(b *batch) { b.MadeWith.Formats.Replica.MaxLength = 17 },
		"incompatible ID formats":   func(b *batch) { b.Destination.Formats.Replica.MaxLength = 17 },
		"is filtered":               func(b *batch) { b.IsFiltered = true },
		"second entry":              func(b *batch) { b.Changes[2].SyncGID = item(10) },
		"does not cover":            func(b *batch) { b.Changes[2].ChangeVersion.Tick = 4 },
		"has tick 0":                func(b *batch) { b.Changes[2].ChangeVersion.Tick = 0 },
		"its own winner":            func(b *batch) { b.Changes[2].Winner = new(item(30)) },
	} {
		r := newReplica(2)
		b := batchFor(threeItems(), r, replica.Limits{})
		spoil(b)
		wantRefused(t, r, want, func() error {
			_, err := r.Apply(b)
			return err
		})
	}
}

func TestNoBatchIsMadeForKnowledgeThatItCannotHold(t *testing.T) {
	known := newReplica(2).Knowledge()
	known.Units = []knowledge.Unit{{Item: item(1), ChangeUnit: "u", Clock: knowledge.Clock{{Replica: known.Replicas[0], Tick: 1}}}}
	_, err := threeItems().Changes(known, replica.Limits{})
	wantError(t, err, "change unit overrides")
	known.Units, known.Formats.Item.Variable = nil, true
	_, err = threeItems().Changes(known, replica.Limits{})
	wantError(t, err, "incompatible ID formats")
}

func TestABatchIsCutJustAtItsLimits(t *testing.T) {
	const entrySize = 117 // MS-FSVCA 2.16, with no winner
	source, destination := threeItems(), newReplica(2)
	size := int64(len(batchFor(source, destination, replica.Limits{}).Encode()))
	for limits, want := range map[replica.Limits]int{
		{Changes: 3}: 3, {Changes: 2}: 2, {Bytes: size}: 3, {Bytes: size - 1}: 2, {Bytes: size - 2*entrySize}: 1,
	} {
		if b := batchFor(source, destination, limits); len(b.Changes) != want || b.IsLastBatch != (want == 3) {
			t.Errorf("%+v: got %d changes, want %d", limits, len(b.Changes), want)
		}
	}
	_, err := source.Changes(destination.Knowledge(), replica.Limits{Bytes: size - 2*entrySize - 1})
	wantError(t, err, "smallest useful batch")
	_, err = source.Changes(source.Knowledge(), replica.Limits{Bytes: 1})
	wantError(t, err, "smallest useful batch")
}

func TestABatchFromASourceThatHasForgottenDeletionsTeachesOnlyItsItems(t *testing.T) {
	source, r := threeItems(), newReplica(2)
	batch := batchFor(source, r, replica.Limits{})
	batch.Forgotten = batch.MadeWith
	outcome := Must(r.Apply(batch))
	WantRules(t, outcome.Findings, "fsvca.other-destination")
	knows := func(n int) bool {
		return r.Knowledge().Covers(item(n), "", knowledge.Version{Replica: source.ID(), Tick: 3}).Covered
	}
	if !strings.Contains(outcome.Findings[0].Message, "forgotten") || outcome.Applied != 3 || !knows(10) || knows(9) || knows(11) {
		t.Errorf("got %+v and %v", outcome, r.Knowledge())
	}
	if again := Must(r.Apply(batch)); again.Applied != 0 || again.Known != 3 || again.Conflicts != nil {
		t.Errorf("the same batch again gave %+v", again)
	}
}

type stateRange struct {
	Lower knowledge.ID    `json:"lower_bound"`
	Clock knowledge.Clock `json:"clock_vector"`
}

type stateFile struct {
	Format   string         `json:"format"`
	Version  int            `json:"version"`
	Tick     uint64         `json:"tick_count"`
	Replicas []knowledge.ID `json:"replicas"`
	Ranges   []stateRange   `json:"ranges"`
	Items    []replica.Item `json:"items"`
}

// editState returns the state of [threeItems] after an edit.
func editState(edit func(*stateFile)) []byte {
	var s stateFile
	Must(0, json.Unmarshal(Must(threeItems().Marshal()), &s))
	edit(&s)
	return Must(json.Marshal(s))
}

func TestEachFaultOfAStateFileIsNamed(t *testing.T) {
	stranger := newReplica(9).ID()
	for _, c := range []struct {
		want string
		edit func(*stateFile)
	}{
		{`its "format" is not`, func(s *stateFile) { s.Format = "other" }},
		{"has version 0", func(s *stateFile) { s.Version = 0 }},
		{"replicas must be", func(s *stateFile) { s.Replicas = nil }},
		{"replicas must be", func(s *stateFile) { s.Replicas = append(s.Replicas, s.Replicas[0]) }},
		{"replicas must be", func(s *stateFile) { s.Replicas = append(s.Replicas, "short") }},
		{"must start at the lowest", func(s *stateFile) { s.Ranges = nil }},
		{"must start at the lowest", func(s *stateFile) { s.Ranges[0].Lower = item(1) }},
		{"ranges[1] is out of order", func(s *stateFile) { s.Ranges = append(s.Ranges, s.Ranges[0]) }},
		{"ranges[1] is out of order", func(s *stateFile) { s.Ranges = append(s.Ranges, stateRange{Lower: "short"}) }},
		{"clock_vector[0]", func(s *stateFile) { s.Tick = 2 }},
		{"clock_vector[1]", func(s *stateFile) { s.Ranges[0].Clock = append(s.Ranges[0].Clock, s.Ranges[0].Clock[0]) }},
		{"clock_vector[0]", func(s *stateFile) { s.Ranges[0].Clock[0].Replica = stranger }},
		{"items[1]: item", func(s *stateFile) { s.Items[1].SyncGID = endMarker }},
		{"items[1] is listed twice", func(s *stateFile) { s.Items[1] = s.Items[0] }},
		{"items[1] is listed twice", func(s *stateFile) { s.Items[1].CreateVersion.Replica = stranger }},
		{"items[1] is listed twice", func(s *stateFile) { s.Items[1].ChangeVersion.Tick = 4 }},
	} {
		_, err := replica.Unmarshal(editState(c.edit))
		wantError(t, err, c.want)
	}
	_, err := replica.Unmarshal([]byte(`{"format" 1}`))
	wantError(t, err, "at offset 11")
}

// The knowledge of such a state would cover the lost items, so no batch would ever bring them back.
func TestAStateThatHasLostItsItemsIsNotAnEmptyOne(t *testing.T) {
	null := editState(func(s *stateFile) { s.Items = nil })
	absent := bytes.Replace(null, []byte(`,"items":null`), nil, 1)
	for _, text := range [][]byte{null, absent} {
		_, err := replica.Unmarshal(text)
		wantError(t, err, "items must be a list")
	}
	if _, err := replica.Unmarshal(Must(newReplica(1).Marshal())); err != nil {
		t.Errorf("a new replica gave %v", err)
	}
}
