package knowledge_test

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/knowledge"
)

func fixed(length uint32) knowledge.IDFormat { return knowledge.IDFormat{MaxLength: length} }

func variable(length uint32) knowledge.IDFormat {
	return knowledge.IDFormat{Variable: true, MaxLength: length}
}

// The greatest length of a variable ID counts its prefix of two bytes (MS-XSSK 2.1.2).
func TestAFormatHoldsIDsOfItsLengths(t *testing.T) {
	for _, c := range []struct {
		format       knowledge.IDFormat
		words, holds string
	}{
		{fixed(1), "1 byte", "[1]"},
		{fixed(3), "3 bytes", "[3]"},
		{variable(3), "variable, up to 3 bytes", "[1]"},
		{variable(5), "variable, up to 5 bytes", "[1 2 3]"},
	} {
		var lengths []int
		for n := range 7 {
			if c.format.Holds(knowledge.ID(make([]byte, n))) {
				lengths = append(lengths, n)
			}
		}
		if !c.format.Valid() || c.format.String() != c.words || fmt.Sprint(lengths) != c.holds {
			t.Errorf("%s: got %q, which holds %v", c.words, c.format, lengths)
		}
	}
	if fixed(0).Valid() || variable(2).Valid() {
		t.Error("a format with no room for a byte is valid")
	}
}

func TestAPrefixCountsItselfInEitherByteOrder(t *testing.T) {
	long := strings.Repeat("a", 0x100)
	if got := variable(999).Serialize(knowledge.ID(long)); string(got) != "\x01\x02"+long {
		t.Errorf("got %.4x", got)
	}
	for stored, want := range map[string]bool{
		"\x00\x03a": true, "\x03\x00a": true, "\x00\x01a": false, "\x00\x04a": false, "\x01": false,
	} {
		if id, ok := knowledge.StripPrefix([]byte(stored)); ok != want || ok && id != "a" {
			t.Errorf("%q: got %q, %t", stored, id, ok)
		}
	}
}

func TestAnIDIsHexInJSON(t *testing.T) {
	var id knowledge.ID
	if err := json.Unmarshal([]byte(`"00Ff"`), &id); err != nil || id != "\x00\xff" || string(Must(json.Marshal(id))) != `"00ff"` {
		t.Errorf("got %q, %v", id, err)
	}
	if json.Unmarshal([]byte(`"0g"`), &id) == nil {
		t.Error("0g was taken as hex")
	}
}

func TestAGUIDIsShownInTheOrderThatHasVersion4OrElseInItsProviders(t *testing.T) {
	for _, c := range []struct {
		start string
		items knowledge.IDFormat
		want  string
	}{
		{"0102030405064708", fixed(24), "01020304-0506-4708"},
		{"0102030405060748", variable(9), "04030201-0605-4807"},
		{"0102030405064748", fixed(24), "04030201-0605-4847"},
		{"0102030405060708", variable(9), "01020304-0506-0708"},
	} {
		id := knowledge.ID(Join(Must(hex.DecodeString(c.start)), make([]byte, 8)))
		if got := knowledge.NewReplica(0, id, c.items).GUID.String(); !strings.HasPrefix(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.start, got, c.want)
		}
	}
	if got := knowledge.NewReplica(0, "short", fixed(24)).GUID; got != nil {
		t.Errorf("an ID of 5 bytes has the GUID %s", got)
	}
}

func TestOnlyFormatsThatAreInUseMustAgree(t *testing.T) {
	build := func(replica, item, unit uint32, units ...knowledge.Unit) *knowledge.Knowledge {
		k := knowledge.Uniform(knowledge.Formats{Replica: fixed(replica), Item: fixed(item), ChangeUnit: fixed(unit)}, nil, nil)
		k.Units = units
		return k
	}
	clock := knowledge.Clock{{Replica: "r", Tick: 1}}
	narrow := build(1, 1, 1, knowledge.Unit{Item: "i", ChangeUnit: "u", Clock: clock})
	wide := build(1, 1, 2, knowledge.Unit{Item: "i", ChangeUnit: "uu", Clock: clock})
	for kind, other := range map[string]*knowledge.Knowledge{"replica": build(2, 1, 1), "item": build(1, 2, 1), "change unit": wide} {
		for place := range 4 {
			all := []*knowledge.Knowledge{narrow, narrow, narrow, narrow}
			all[place] = other
			if _, err := knowledge.Merge(all[0], all[1:]...); err == nil || !strings.Contains(err.Error(), ": "+kind+" IDs are") {
				t.Errorf("other %s IDs in input %d: got %v", kind, place, err)
			}
		}
	}
	for _, pair := range [][2]*knowledge.Knowledge{{wide, build(1, 1, 1)}, {build(1, 1, 1), wide}} {
		if got := Must(knowledge.Merge(pair[0], pair[1])).Formats.ChangeUnit; got != fixed(2) {
			t.Errorf("the union's change units are %s", got)
		}
	}
}
