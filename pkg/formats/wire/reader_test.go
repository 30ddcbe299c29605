package wire_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	tooShort = wire.NewRule("test.short", wire.Error, "test", "")
	tooTight = wire.NewRule("test.tight", wire.Error, "test", "")
)

// lines is a sink that notes each field.
type lines []string

func (l *lines) Enter(name string, _ int) { *l = append(*l, name+":") }
func (l *lines) Leave()                   {}
func (l *lines) Field(f wire.Field) {
	*l = append(*l, fmt.Sprintf("%s@%d+%d/%d+%d=%s", f.Name, f.Offset, f.Length, f.BitOffset, f.BitLength, f.Value))
}

func ExampleReader() {
	var fields lines
	wire.Describe(&fields, func(trace *wire.Trace) {
		r := wire.NewReader([]byte{0x2a, 0x00, 0x05}, 100, trace, tooShort)
		r.Uint16("count")
		flags := r.Bits("flags", 1)
		flags.Bool("urgent")
		flags.Uint("level", 7)
	})
	fmt.Println(fields)
	// Output: [count@100+2/0+0=42 urgent@102+1/0+1=true level@102+1/1+7=2]
}

func TestTheFirstFailureSticksAndKnowsItsPlace(t *testing.T) {
	var trace wire.Trace
	r := wire.NewReader([]byte{1, 2, 3}, 10, &trace, tooShort)
	r.BigEndian = true
	got := []uint64{uint64(r.Uint16("a")), uint64(r.Uint32("b")), uint64(r.Uint8("c"))}
	f := trace.Findings()
	if !slices.Equal(got, []uint64{0x0102, 0, 0}) || len(f) != 1 || f[0].Offset != 12 || f[0].Message != "b needs 4 bytes, but 1 byte left" || r.Wanted() != 16 {
		t.Fatalf("got %v, %+v, wanted %d", got, f, r.Wanted())
	}
}

func TestDamageInAChildStaysThere(t *testing.T) {
	var trace wire.Trace
	r := wire.NewReader([]byte{1, 2, 3}, 0, &trace, tooShort)
	child := r.Child("body", 2, tooTight)
	child.Uint64("too much")
	if f := trace.Findings(); r.Uint8("next") != 3 || len(f) != 1 || f[0].Rule != "test.tight" {
		t.Fatalf("got %+v", f)
	}
}

func TestAFalseCountCostsOnlyTheBytesThatAreThere(t *testing.T) {
	r, tries := wire.NewReader(make([]byte, 8), 0, nil, tooShort), 0
	for range r.Items(math.MaxUint64) {
		r.Uint32("item")
		tries++
	}
	if tries != 3 {
		t.Fatalf("tried %d items, want 2 and the one that fails", tries)
	}
}

func TestFindingsPastAHundredAreCounted(t *testing.T) {
	var trace wire.Trace
	for i := range int64(250) {
		trace.Report(tooShort, i, 1, "again")
	}
	if f := trace.Findings(); len(f) != 101 || f[100].Omitted != 150 || f[100].Offset != 100 {
		t.Fatalf("got %d findings, the last %+v", len(f), f[len(f)-1])
	}
}

func TestIntegersAreTheSameHoweverManyBytesFollow(t *testing.T) {
	data := []byte{0xf1, 0xe2, 0xd3, 0xc4, 0xb5, 0xa6, 0x97, 0x88, 0x79}
	for size := 1; size <= 8; size++ {
		var little, big uint64
		for i := range size {
			little, big = little<<8|uint64(data[size-1-i]), big<<8|uint64(data[i])
		}
		for length := size; length <= len(data); length++ {
			for bigEndian, want := range map[bool]uint64{false: little, true: big} {
				r := wire.NewReader(data[:length], 0, nil, tooShort)
				if r.BigEndian = bigEndian; r.Hex("n", uint64(size)) != want || r.Len() != length-size {
					t.Errorf("%d of %d bytes, big-endian %t: want %#x", size, length, bigEndian, want)
				}
			}
		}
	}
}

func TestBitsThatRemainAreReserved(t *testing.T) {
	var fields lines
	wire.Describe(&fields, func(trace *wire.Trace) {
		r := wire.NewReader([]byte{0b1000_0010}, 0, trace, tooShort)
		flags := r.Bits("flags", 1)
		first, second := flags.Bool("a"), flags.Bool("b")
		flags.Finish(tooTight)
		if f := trace.Findings(); first || !second || len(f) != 1 || f[0].Message != "reserved bits 0x80 of flags are set, expected zeros" {
			t.Errorf("got %t, %t and %+v", first, second, f)
		}
	})
	if want := "[a@0+1/0+1=false b@0+1/1+1=true reserved@0+1/2+6=0x20]"; fmt.Sprint(fields) != want {
		t.Errorf("got %s, want %s", fields, want)
	}
}

func TestAChildMayTakeAllThatIsLeft(t *testing.T) {
	names := wire.Names{7: "seven"}
	var fields lines
	wire.Describe(&fields, func(trace *wire.Trace) {
		r := wire.NewReader([]byte{7, 8}, 0, trace, tooShort)
		child := r.Child("body", 2, tooTight)
		var isNamed []bool
		for range child.Items(2) {
			isNamed = append(isNamed, child.Named(uint64(child.Uint8("n")), names))
		}
		child.Rest("nothing")
		if r.Failed() || child.Failed() || !slices.Equal(isNamed, []bool{true, false}) {
			t.Errorf("named %v, with %+v", isNamed, trace.Findings())
		}
	})
	if want := "[n@0+1/0+0=seven n@1+1/0+0=8]"; fmt.Sprint(fields) != want {
		t.Errorf("got %s, want %s", fields, want)
	}
}

func TestAHugeLengthDoesNotWrapAround(t *testing.T) {
	r := wire.NewReader(nil, 10, nil, tooShort)
	if r.Take("a", math.MaxUint64); r.Wanted() != math.MaxInt64 {
		t.Errorf("it wants bytes up to %d", r.Wanted())
	}
}

func TestAHundredFindingsAreAllListed(t *testing.T) {
	var trace wire.Trace
	for range 100 {
		trace.Report(tooShort, 0, 0, "cut")
	}
	if f := trace.Findings(); len(f) != 100 || slices.ContainsFunc(f, func(f wire.Finding) bool { return f.Message != "cut" }) {
		t.Errorf("got %d, the first being %+v", len(f), f[0])
	}
}
