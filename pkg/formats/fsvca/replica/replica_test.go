package replica_test

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/fsvca/replica"
	"github.com/specctl/specctl/pkg/formats/knowledge"
)

func item(n int) knowledge.ID { return knowledge.ID(append(make([]byte, 23), byte(n))) }

func newReplica(n int) *replica.Replica { return Must(replica.New(knowledge.ID(Fill(byte(n), 16)))) }

// batchFor goes through real bytes both ways.
func batchFor(source, destination *replica.Replica, limits replica.Limits) *fsvca.ChangeInformation {
	known := Must(fsvca.Decode(Must(fsvca.NewKnowledge(destination.Knowledge())).Encode(), 0))
	batch := Must(fsvca.Decode(Must(source.Changes(known.Knowledge.Model(), limits)).Encode(), 0))
	if findings := append(known.Findings(), batch.Findings()...); len(findings) > 0 {
		panic(fmt.Sprint(findings))
	}
	return batch.Changes
}

func TestReplicasConvergeAndNeverSendWhatIsKnown(t *testing.T) {
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 0))
		replicas := make([]*replica.Replica, 3+seed%6)
		// The model: every version that each replica has held, and the newest of each item by the documented rule.
		held, newest := make([]map[knowledge.Version]bool, len(replicas)), map[knowledge.ID]replica.Item{}
		for i := range replicas {
			replicas[i], held[i] = newReplica(i+1), map[knowledge.Version]bool{}
		}
		prepare := func(from, to int, limits replica.Limits) func() {
			batch := batchFor(replicas[from], replicas[to], limits)
			for _, e := range batch.Changes {
				if held[to][e.ChangeVersion.Version] {
					t.Fatalf("seed %d: %+v is sent again", seed, e)
				}
			}
			return func() {
				WantRules(t, Must(replicas[to].Apply(batch)).Findings)
				for _, e := range batch.Changes {
					held[to][e.ChangeVersion.Version] = true
				}
			}
		}
		var delayed []func()
		for range 80 {
			switch i, j := random.IntN(len(replicas)), random.IntN(len(replicas)); random.IntN(5) {
			case 0, 1:
				edit := replica.Edit{SyncGID: item(random.IntN(8)), Delete: random.IntN(4) == 0}
				if edit.Delete && j == 0 {
					edit.Winner = new(item(9))
				}
				made := Must(replicas[i].Record(edit))[0]
				v, best := made.ChangeVersion, newest[made.SyncGID].ChangeVersion
				if held[i][v] = true; v.Tick > best.Tick || v.Tick == best.Tick && v.Replica > best.Replica {
					newest[made.SyncGID] = made
				}
			case 2:
				prepare(i, j, replica.Limits{Changes: random.IntN(3)})() // a sync that is interrupted after one batch
			case 3:
				delayed = append(delayed, prepare(i, j, replica.Limits{Changes: random.IntN(3)}))
			default:
				if replicas[i] = Must(replica.Unmarshal(Must(replicas[i].Marshal()))); len(delayed) > 0 {
					delayed[random.IntN(len(delayed))]() // late, out of order, and perhaps twice
				}
			}
		}
		for i := range 2 * len(replicas) {
			prepare(i%len(replicas), (i+1)%len(replicas), replica.Limits{})()
		}
		for _, r := range replicas {
			got := map[knowledge.ID]replica.Item{}
			for _, each := range r.Items() {
				got[each.SyncGID] = each
			}
			if !reflect.DeepEqual(got, newest) || Must(knowledge.Compare(r.Knowledge(), replicas[0].Knowledge())).Relation != knowledge.Equal || len(r.Knowledge().Ranges) != 1 {
				t.Fatalf("seed %d: got %v\nwant %v", seed, got, newest)
			}
		}
	}
}

func threeItems() *replica.Replica {
	r := newReplica(1)
	Must(r.Record(replica.Edit{SyncGID: item(30)}, replica.Edit{SyncGID: item(20)}, replica.Edit{SyncGID: item(10)}))
	return r
}

func TestAPartialBatchTeachesOnlyItsRange(t *testing.T) {
	for _, literalMarker := range []bool{false, true} {
		source, destination := threeItems(), newReplica(2)
		size := int64(len(batchFor(source, destination, replica.Limits{}).Encode()))
		batch := batchFor(source, destination, replica.Limits{Bytes: size - 1})
		if literalMarker { // 3.1.4.2 ends every batch at the highest ID
			batch.Markers[1].SyncGID = knowledge.ID(append(Fill(0xff, 23), 0xfe))
		}
		Must(destination.Apply(batch))
		knows := func(n int) bool {
			return destination.Knowledge().Covers(item(n), "", knowledge.Version{Replica: source.ID(), Tick: 3}).Covered
		}
		if rest := batchFor(source, destination, replica.Limits{}); batch.IsLastBatch || !knows(15) || !knows(20) || knows(21) || len(rest.Changes) != 1 {
			t.Fatalf("got %+v", destination.Knowledge())
		}
	}
	if _, err := threeItems().Changes(newReplica(2).Knowledge(), replica.Limits{Bytes: 100}); err == nil {
		t.Error("a limit that holds no change was accepted")
	}
}

func TestABatchForAnotherReplicaLosesNothing(t *testing.T) {
	source, informed, stranger := threeItems(), newReplica(2), newReplica(3)
	Must(informed.Apply(batchFor(source, informed, replica.Limits{})))
	Must(source.Record(replica.Edit{SyncGID: item(20)}))
	WantRules(t, Must(stranger.Apply(batchFor(source, informed, replica.Limits{}))).Findings, "fsvca.other-destination")
	if Must(stranger.Apply(batchFor(source, stranger, replica.Limits{}))); !reflect.DeepEqual(stranger.Items(), source.Items()) {
		t.Fatalf("got %v", stranger.Items())
	}
}

func TestARestoredStateDoesNotReuseTicks(t *testing.T) {
	peer, restored := newReplica(2), newReplica(1)
	Must(peer.Apply(batchFor(threeItems(), peer, replica.Limits{})))
	if WantRules(t, Must(restored.Apply(batchFor(peer, restored, replica.Limits{}))).Findings, "fsvca.own-future"); Must(restored.Record(replica.Edit{SyncGID: item(1)}))[0].ChangeVersion.Tick != 4 {
		t.Fatal("a tick was used twice")
	}
}

func TestStateFilesThatWouldBeMisreadAreRefused(t *testing.T) {
	state := string(Sample("released/replica-v1.json"))
	if again := Must(Must(replica.Unmarshal([]byte(state))).Marshal()); string(again) != state {
		t.Errorf("version 1 does not survive reading and writing: %s", again)
	}
	for old, changed := range map[string]string{`"version": 1`: `"version": 2`, `"items"`: `"things"`, "\n  \"tick_count\": 3": "\"tick_count\": 2", `"ranges": [`: `"ranges": `, `"81da`: `"`} {
		if _, err := replica.Unmarshal([]byte(strings.Replace(state, old, changed, 1))); err == nil {
			t.Errorf("%s was accepted", changed)
		}
	}
}

func FuzzUnmarshal(f *testing.F) {
	Seed(f, "replica.json")
	f.Fuzz(func(t *testing.T, data []byte) {
		if r, err := replica.Unmarshal(data); err == nil {
			other := Must(replica.New("not in any state"))
			if Must(other.Apply(batchFor(r, other, replica.Limits{}))); !reflect.DeepEqual(other.Items(), r.Items()) {
				t.Fatalf("got %v, want %v", other.Items(), r.Items())
			}
		}
	})
}

func TestNeighbouringItemsAndARangeOfOneItemAreLearned(t *testing.T) {
	source := newReplica(1)
	Must(source.Record(replica.Edit{SyncGID: item(10)}, replica.Edit{SyncGID: item(11)}))
	destination := newReplica(2)
	batch := batchFor(source, destination, replica.Limits{})
	batch.Markers[0].SyncGID, batch.Markers[1].SyncGID = item(5), item(5)
	Must(destination.Apply(batch))
	for n, want := range map[int]bool{4: false, 5: true, 6: false, 9: false, 10: true, 11: true, 12: false} {
		if destination.Knowledge().Covers(item(n), "", knowledge.Version{Replica: source.ID(), Tick: 2}).Covered != want {
			t.Errorf("item %d: want covered to be %v", n, want)
		}
	}
}
