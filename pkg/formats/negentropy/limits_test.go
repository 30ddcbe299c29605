package negentropy_test

import (
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/negentropy"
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
