package negentropy_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// numbered returns the items of the timestamps from 0 to n-1.
func numbered(n int) (items []negentropy.Item) {
	for i := range n {
		items = append(items, negentropy.Item{Timestamp: uint64(i), ID: negentropy.ID{byte(i >> 8), byte(i)}})
	}
	return items
}

func TestAFrameLimitIsNoneOrAtLeast4096(t *testing.T) {
	for limit, isValid := range map[int]bool{-1: false, 0: true, 1: false, 4095: false, 4096: true} {
		_, ofClient := negentropy.NewClient(setOf(nil), negentropy.Options{FrameLimit: limit})
		_, ofServer := negentropy.NewServer(setOf(nil), negentropy.Options{FrameLimit: limit})
		if (ofClient == nil) != isValid || (ofServer == nil) != isValid {
			t.Errorf("%d: got %v and %v", limit, ofClient, ofServer)
		}
	}
}

func TestAClientTakesNoFaultyAnswerForTheEnd(t *testing.T) {
	for answer, want := range map[string]string{
		"": "version byte", "\x5f": "version byte", "\x70": "version byte", "\x60": "asks for protocol version 0",
		"\x6f": "asks for protocol version 15", "\x61\x00": "at byte 2",
	} {
		next, err := Must(negentropy.NewClient(setOf(nil), negentropy.Options{})).Next([]byte(answer))
		if next != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%x: got %x and %v, want %q", answer, next, err, want)
		}
	}
}

func TestUpTo31ItemsAreListedAndMoreAreSplitIn16(t *testing.T) {
	for n, want := range map[int][]uint64{
		31: {negentropy.Infinity},
		32: {2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30, negentropy.Infinity},
		35: {3, 6, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31, 33, negentropy.Infinity},
	} {
		var bounds []uint64
		for r := range Must(negentropy.Decode(Must(negentropy.NewClient(setOf(numbered(n)), negentropy.Options{})).Start(), 0)).Ranges() {
			bounds = append(bounds, r.Upper.Timestamp)
		}
		if !slices.Equal(bounds, want) {
			t.Errorf("%d items: got the bounds %v", n, bounds)
		}
	}
}

// A list is cut once the version byte and 32 bytes for each ID taken are more than the limit less 200.
func TestAListIsCutAtTheFirstItemThatIsLeftOut(t *testing.T) {
	items := numbered(200)
	for limit, want := range map[int]int{4104: 122, 4105: 123} {
		server := Must(negentropy.NewServer(setOf(items), negentropy.Options{FrameLimit: limit}))
		for r := range Must(negentropy.Decode(Must(server.Answer([]byte{0x61, 0, 0, 2, 0})), 0)).Ranges() {
			if r.Count() != want || r.Upper != (negentropy.Bound{Item: items[want], PrefixLength: 32}) {
				t.Errorf("%d: got %d IDs below %v", limit, r.Count(), r.Upper)
			}
			for id := range r.IDs() {
				if id != items[0].ID {
					t.Errorf("the list opens with %s", id)
				}
				break
			}
			break
		}
	}
}

func TestAMessageIsIdentifiedOnlyIfAllThatIsThereParses(t *testing.T) {
	for head, want := range map[string][2]bool{ // as the start of an input, and as all of it
		"\x61\x00\x00\x02\x00": {true, true}, "\x61\x00\x00\x02": {true, false}, "\x61\x00\x00\x03": {}, "\x62": {}, "\x00": {},
	} {
		identify := negentropy.Format().Identify
		if got := [2]bool{identify([]byte(head), false) != "", identify([]byte(head), true) != ""}; got != want {
			t.Errorf("%x: got %v", head, got)
		}
	}
}

func TestMovedAreTheIDsThatTheSetsHaveUnderDifferentTimes(t *testing.T) {
	ours, theirs := numbered(6), numbered(7)[1:]
	theirs[1].Timestamp, theirs[3].Timestamp = 99, 0
	want := []negentropy.ID{ours[2].ID, ours[4].ID}
	if a, b := setOf(ours).Moved(setOf(theirs)), setOf(theirs).Moved(setOf(ours)); !slices.Equal(a, want) || !slices.Equal(b, want) {
		t.Errorf("got %v and %v", a, b)
	}
}

// The answer has the version byte, a header of four bytes and 122 IDs. The closing fingerprint's range has 19 bytes.
func TestAFrameIsClosedOnlyOnceItIsWithin200BytesOfItsLimit(t *testing.T) {
	const size = 1 + 4 + 122*32
	listBelow122 := []byte{0x61, 123, 0, 2, 0}
	for limit, want := range map[int]int{size + 200: size, size + 199: size + 19} {
		server := Must(negentropy.NewServer(setOf(numbered(200)), negentropy.Options{FrameLimit: limit}))
		if got := len(Must(server.Answer(listBelow122))); got != want {
			t.Errorf("%d: got %d bytes, want %d", limit, got, want)
		}
	}
}

// outline is a sink that keeps the items that are entered and the meanings of fields.
type outline []string

func (o *outline) Enter(name string, index int) { *o = append(*o, fmt.Sprint(name, index)) }
func (o *outline) Leave()                       {}
func (o *outline) Field(f wire.Field) {
	if f.Name == "timestamp" {
		*o = append(*o, f.Meaning)
	}
}

func TestRangesAreCountedPlacedAndGivenAbsoluteBounds(t *testing.T) {
	m := Must(negentropy.Decode([]byte{0x61, 6, 0, 0, 3, 1, 0xab, 0, 0, 0, 2, 0}, 100))
	var places [][2]int64
	for r := range m.Ranges() {
		places = append(places, [2]int64{r.Offset, r.Length})
	}
	if m.RangeCount != 3 || !slices.Equal(places, [][2]int64{{101, 3}, {104, 4}, {108, 4}}) {
		t.Errorf("got %d ranges at %v", m.RangeCount, places)
	}
	var got outline
	m.Describe(&got)
	if want := (outline{"range0", "bound at 5", "range1", "bound at 7", "range2", "infinity"}); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestAPartOfASetCountsAndIndexesOnlyItsOwnItems(t *testing.T) {
	items := numbered(10)
	part := setOf(items).Between(items[3], items[8])
	even := part.Where(func(i int) bool { return i%2 == 0 })
	if part.Len() != 5 || part.At(0) != items[3] || even.Len() != 3 || even.At(2) != items[7] {
		t.Errorf("got %v and %v", slices.Collect(part.All()), slices.Collect(even.All()))
	}
}

func TestFoundCountsTheDifferencesOfBothSides(t *testing.T) {
	client := Must(negentropy.NewClient(setOf(numbered(5)), negentropy.Options{}))
	server := Must(negentropy.NewServer(setOf(numbered(8)[2:]), negentropy.Options{}))
	if Must(client.Next(Must(server.Answer(client.Start())))); client.Found() != 2+3 {
		t.Errorf("got %d", client.Found())
	}
}
