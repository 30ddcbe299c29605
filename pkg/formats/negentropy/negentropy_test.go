package negentropy_test

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func Example() {
	shared := negentropy.Item{Timestamp: 1, ID: negentropy.ID{0xaa}}
	ours, _ := negentropy.NewSet([]negentropy.Item{shared})
	theirs, _ := negentropy.NewSet([]negentropy.Item{shared, {Timestamp: 2, ID: negentropy.ID{0xbb}}})
	client, _ := negentropy.NewClient(ours, negentropy.Options{})
	server, _ := negentropy.NewServer(theirs, negentropy.Options{})
	for message := client.Start(); message != nil; {
		answer, _ := server.Answer(message)
		message, _ = client.Next(answer)
	}
	fmt.Printf("need %.4s\n", client.Result().Need[0])
	// Output: need bb00
}

func setOf(items []negentropy.Item) *negentropy.Set {
	return Must(negentropy.NewSet(slices.Clone(items)))
}

func reconcile(t *testing.T, ours, theirs []negentropy.Item, clientOptions, serverOptions negentropy.Options) negentropy.Result {
	t.Helper()
	client, server := Must(negentropy.NewClient(setOf(ours), clientOptions)), Must(negentropy.NewServer(setOf(theirs), serverOptions))
	for message, rounds := client.Start(), 0; message != nil; rounds++ {
		answer := Must(server.Answer(message))
		if limit := serverOptions.FrameLimit; rounds > 5000 || limit > 0 && len(answer) > limit || clientOptions.FrameLimit > 0 && len(message) > clientOptions.FrameLimit {
			t.Fatalf("round %d has messages of %d and %d bytes", rounds, len(message), len(answer))
		}
		message = Must(client.Next(answer))
	}
	return client.Result()
}

// randomItems have timestamps that are equal, dense or extreme, and IDs that may share long prefixes.
func randomItems(random *rand.Rand, n int) []negentropy.Item {
	spread := []uint64{1, 40, 1 << 33, math.MaxUint64}[random.IntN(4)]
	base, shared := []uint64{0, math.MaxUint64 - spread}[random.IntN(2)], random.IntN(4)*8
	items := make([]negentropy.Item, n)
	for i := range items {
		items[i].Timestamp = base + random.Uint64N(spread)
		for j := range items[i].ID {
			if items[i].ID[j] = 0xff; j >= shared {
				items[i].ID[j] = byte(random.Uint32())
			}
		}
	}
	return items
}

func byTimeThenID(a, b negentropy.Item) int {
	return cmp.Or(cmp.Compare(a.Timestamp, b.Timestamp), bytes.Compare(a.ID[:], b.ID[:]))
}

func TestTheResultIsTheTrueDifferenceEvenAgainstAReferencePeer(t *testing.T) {
	for seed := range uint64(250) {
		random := rand.New(rand.NewPCG(seed, 0))
		items := randomItems(random, random.IntN(1<<random.IntN(13))+1)
		slices.SortFunc(items, byTimeThenID)
		// One side may lack the newest items, which is what trips the reference.
		rate, tail := 2+random.IntN(60), len(items)-random.IntN(2)*random.IntN(len(items)/6+1)
		var sides [2][]negentropy.Item
		var only [2][]negentropy.ID
		for i, item := range items {
			owner := random.IntN(rate)
			if i >= tail {
				owner = int(seed % 2)
			}
			if owner < 2 {
				sides[owner], only[owner] = append(sides[owner], item), append(only[owner], item.ID)
			} else {
				sides[0], sides[1] = append(sides[0], item), append(sides[1], item)
			}
		}
		for _, ids := range only {
			slices.SortFunc(ids, func(a, b negentropy.ID) int { return bytes.Compare(a[:], b[:]) })
		}
		limits := [2]int{min(random.IntN(4), 1) * (4096 + random.IntN(500)), min(random.IntN(4), 1) * (4096 + random.IntN(500))}
		for _, reference := range [][2]bool{{false, false}, {true, false}, {false, true}} {
			got := reconcile(t, sides[0], sides[1], negentropy.Options{FrameLimit: limits[0], ReferenceBytes: reference[0]}, negentropy.Options{FrameLimit: limits[1], ReferenceBytes: reference[1]})
			if !slices.Equal(got.Have, only[0]) || !slices.Equal(got.Need, only[1]) {
				t.Fatalf("seed %d, reference %v: have %d of %d, need %d of %d", seed, reference, len(got.Have), len(only[0]), len(got.Need), len(only[1]))
			}
		}
	}
}

// The reference loses IDs when a frame fills up just where the client's items end. Only a few frame limits do that.
func TestTheCaseThatTheReferenceLosesIsRightWithEitherSideCured(t *testing.T) {
	var ours, theirs []negentropy.Item
	for i := range uint64(1700) {
		item := negentropy.Item{Timestamp: i, ID: sha256.Sum256(LE(i, 8))}
		if i < 1540 {
			ours = append(ours, item)
		}
		if i%192 < 30 && i%192%10 == 5 && i < 1300 || i == 1535 {
			item.ID[0]++
		}
		theirs = append(theirs, item)
	}
	const need = 160 + 22
	lost := 0
	for limit := 4096; limit < 5400; limit++ {
		learned := func(client, server bool) int {
			return len(reconcile(t, ours, theirs, negentropy.Options{FrameLimit: limit, ReferenceBytes: client}, negentropy.Options{FrameLimit: limit, ReferenceBytes: server}).Need)
		}
		if learned(true, true) == need {
			continue
		}
		if lost++; learned(false, true) != need || learned(true, false) != need || learned(false, false) != need {
			t.Fatalf("IDs are lost at the limit %d", limit)
		}
	}
	if lost == 0 {
		t.Error("no limit made the reference lose IDs, so the cure was not tested")
	}
}

func TestAnIDUnderTwoTimestampsIsInNeitherList(t *testing.T) {
	var common []negentropy.Item
	for i := range 200 {
		common = append(common, negentropy.Item{Timestamp: uint64(10 + i), ID: sha256.Sum256(LE(uint64(i), 8))})
	}
	early, late := negentropy.Item{Timestamp: 1, ID: negentropy.ID{7}}, negentropy.Item{Timestamp: 999, ID: negentropy.ID{7}}
	for _, extra := range [][2][]negentropy.Item{{{early}, {late}}, {{early, late}, {late}}, {{early}, {early, late}}} {
		if got := reconcile(t, slices.Concat(common, extra[0]), slices.Concat(common, extra[1]), negentropy.Options{}, negentropy.Options{}); len(got.Have)+len(got.Need) > 0 || len(got.Moved) != 1 {
			t.Errorf("%v: got %+v", extra, got)
		}
	}
}

func TestSetsSortAndFingerprintLikeANaiveModel(t *testing.T) {
	for seed := range uint64(24) {
		random := rand.New(rand.NewPCG(seed, 0))
		items := randomItems(random, []int{1, 32, 700, 40_000}[seed%4])
		items = append(items, slices.Repeat(items[:1], int(seed%3)*20_000)...)
		if seed%5 < 2 { // an outlier crowds the others into one part of the sort
			items = append(items, negentropy.Item{Timestamp: 1 << 62})
		}
		want := slices.Compact(slices.SortedFunc(slices.Values(items), byTimeThenID))
		set := setOf(items)
		if !slices.Equal(slices.Collect(set.All()), want) {
			t.Fatalf("seed %d: the order is wrong", seed)
		}
		first := random.IntN(len(want))
		count := random.IntN(min(len(want)-first, 128)) // a count below 128 is its own varint
		sum := new(big.Int)
		for _, item := range want[first : first+count] {
			slices.Reverse(item.ID[:])
			sum.Add(sum, new(big.Int).SetBytes(item.ID[:]))
		}
		digits := sum.FillBytes(make([]byte, 40))[8:]
		slices.Reverse(digits)
		if digest := sha256.Sum256(append(digits, byte(count))); set.Between(want[first], want[first+count]).Fingerprint() != negentropy.Fingerprint(digest[:]) {
			t.Fatalf("seed %d: the fingerprint is wrong", seed)
		}
	}
	if _, err := negentropy.NewSet([]negentropy.Item{{Timestamp: negentropy.Infinity}}); err == nil {
		t.Error("the reserved timestamp was accepted")
	}
}

func TestRules(t *testing.T) {
	server := Must(negentropy.NewServer(setOf(nil), negentropy.Options{}))
	for text, rule := range map[string]string{
		"61": "", "6100000200": "", "62ff": "version", "6100": "truncated", "61000002ffffffff7f": "truncated", "6180010000": "padded-varint",
		"61ffffffffffffffffff7f0000": "overlong-varint", "610021" + strings.Repeat("00", 34): "long-prefix", "610201090001010800": "bound-order",
		"6181ffffffffffffffff7f0000050000": "bound-order", "61000000000000": "after-infinity", "6100000399": "mode",
	} {
		data := Must(hex.DecodeString(text))
		m := Must(negentropy.Decode(data, 0))
		WantCovered(t, m.Describe, m.Findings(), len(data))
		answer, err := server.Answer(data)
		if got := strings.TrimPrefix(strings.Join(Rules(m.Findings()), " "), "negentropy."); got != rule || (err == nil) != (wire.Sound(m.Findings(), false) || rule == "version") ||
			rule == "version" && string(answer) != "a" {
			t.Errorf("%s: got %+v, and the answer %x, %v", text, m.Findings(), answer, err)
		}
	}
}

func FuzzMessages(f *testing.F) {
	Seed(f, "answer.neg")
	set := setOf(randomItems(rand.New(rand.NewPCG(1, 0)), 2000))
	options := negentropy.Options{FrameLimit: 4096}
	f.Add(Must(negentropy.NewClient(set, options)).Start())
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := negentropy.Decode(data, 0); err == nil {
			WantCovered(t, m.Describe, m.Findings(), len(data))
		}
		answer, _ := Must(negentropy.NewServer(set, options)).Answer(data)
		next, _ := Must(negentropy.NewClient(set, options)).Next(data)
		for _, ours := range [][]byte{answer, next} {
			if ours != nil && (len(ours) > 4096 || !wire.Sound(Must(negentropy.Decode(ours, 0)).Findings(), true)) {
				t.Fatalf("our own message is faulty: %x", ours)
			}
		}
	})
}

func BenchmarkFingerprint(b *testing.B) {
	for _, n := range []int{1_000, 1_000_000} {
		set := setOf(randomItems(rand.New(rand.NewPCG(1, 0)), n+15-n%32))
		b.Run(strconv.Itoa(n), func(b *testing.B) {
			for b.Loop() {
				set.Fingerprint()
			}
		})
	}
}

func TestASubsetAnswersLikeACopy(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 1))
		var all, kept []negentropy.Item
		for i := range uint64(random.IntN(900)) {
			all = append(all, negentropy.Item{Timestamp: i, ID: sha256.Sum256(fmt.Append(nil, i))})
			if i%(seed%5+1) == 0 && i/100 != 2 {
				kept = append(kept, all[i])
			}
		}
		whole := Must(negentropy.NewSet(all))
		subset := whole.Where(func(i int) bool { return slices.Contains(kept, whole.At(i)) })
		message := Must(negentropy.NewClient(whole, negentropy.Options{})).Start()
		answer := func(set *negentropy.Set) []byte {
			return Must(Must(negentropy.NewServer(set, negentropy.Options{FrameLimit: 4096})).Answer(message))
		}
		if !bytes.Equal(answer(subset), answer(Must(negentropy.NewSet(kept)))) || !slices.Equal(slices.Collect(subset.All()), kept) {
			t.Fatalf("seed %d: the subset differs", seed)
		}
	}
}
