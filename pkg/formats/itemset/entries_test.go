package itemset

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
)

// soundEvent hashes hashed, and has content as its JSON.
func soundEvent(at int, hashed, content string) string {
	id := sha256.Sum256(fmt.Appendf(nil, `[0,"ab",%d,1,[["t","x"]],"%s"]`, at, hashed))
	return fmt.Sprintf(`{"id":"%x","pubkey":"ab","created_at":%d,"kind":1,"tags":[["t","x"]],"content":"%s"}`, id, at, content)
}

func index(text []byte, skipsBad bool) *Collection {
	return Must(Read(bytes.NewReader(text), text, Options{Index: true, Check: true, SkipBad: skipsBad, Source: bytes.NewReader(text)}))
}

func TestEventsAreReadAgainFromWhereTheyLay(t *testing.T) {
	a, b, c := soundEvent(1, `\"\\`, `\"\\`), soundEvent(2, "é", `\u00e9`), soundEvent(3, `\u007f`, "\x7f")
	for _, layout := range []string{
		"%s\n%s\n%s", "%s\r\n\r\n  %s\r\n%s\r\n", "%s\n[\"EVENT\",\"s\",%s]\n%s\n",
		"[\n%s,\n%s,\n%s\n]", "[%s,\n%s,\n%s]", "[ %s, \n %s, \n %s ]\n", "[%s\n,%s\n,%s\n]", "[[\"EVENT\",%s],\n%s,\n[\"EVENT\",%s]]",
	} {
		for _, skipsBad := range []bool{false, true} {
			text := fmt.Appendf(nil, layout, c, a, b)
			set := index(text, skipsBad)
			WantRules(t, set.Findings)
			for i, want := range []string{a, b, c} {
				if got := Must(set.Load(set.Entries[i])); string(got.Raw) != want {
					t.Errorf("%q: got %s", layout, got.Raw)
				}
			}
			text[bytes.Index(text, []byte("ab"))] = 'x'
			if _, err := set.Load(set.Entries[2]); !errors.Is(err, ErrChanged) {
				t.Errorf("got %v", err)
			}
		}
	}
}

func TestAnAlteredEventIsFoundAndItsSoundCopyUsed(t *testing.T) {
	sound := soundEvent(5, "yes", "yes")
	bare := strings.Replace(soundEvent(9, "", ""), `,"content":""`, "", 1)
	for _, altered := range []string{soundEvent(5, "yes", "no"), strings.Replace(sound, ":5,", ":4,", 1)} {
		set := index([]byte(bare+"\n"+altered+"\n"+sound), false)
		entry, _ := set.Find(Must(ParseEvent([]byte(sound))).ID)
		if f := set.Findings[0]; f.Rule != "negentropy.altered-event" || f.Line != 2 || set.Set.Len() != 2 {
			t.Errorf("got %+v in %d items", set.Findings, set.Set.Len())
		} else if got := Must(set.Load(entry)); string(got.Raw) != sound {
			t.Errorf("got %s", got.Raw)
		}
	}
}

// The quick scan may give up on any line, but must agree with the JSON decoder on those that both take.
func FuzzScanPlain(f *testing.F) {
	f.Add([]byte(soundEvent(1, "", `a\\\"b\\`)))
	f.Add([]byte(strings.Replace(soundEvent(1, "", ""), `["t","x"]`, `[],["]"]`, 1)))
	f.Fuzz(func(t *testing.T, line []byte) {
		plain, isPlain := scanPlain(line)
		if !isPlain {
			return
		}
		entry, isPlain := plain.entry()
		event, err := ParseEvent(line)
		if kind, hasKind := entry.Kind(); isPlain && err == nil &&
			(entry.Item != event.Item || hasKind != (event.Kind != nil) || hasKind && !reflect.DeepEqual(&kind, event.Kind)) {
			t.Errorf("got %+v, want %+v", entry, event)
		}
	})
}

func TestNoEventIsLostWhenRoomIsReservedForALongDump(t *testing.T) {
	const count = 1100
	var text []byte
	for at := range count {
		text = fmt.Appendf(text, `{"id":"%064x","created_at":%[1]d}`+"\n", at)
	}
	c := Must(Read(bytes.NewReader(text), text, Options{Size: int64(len(text)), Index: true, Source: bytes.NewReader(text)}))
	if c.Set.Len() != count || len(c.Entries) != count || Must(c.Load(c.Entries[count-1])).Timestamp != count-1 {
		t.Errorf("got %d items and %d entries", c.Set.Len(), len(c.Entries))
	}
}
