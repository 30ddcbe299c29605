package wire_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/specctl/specctl/pkg/formats/wire"
)

func TestANumberWithoutANameStaysExactInJSON(t *testing.T) {
	names := wire.Names{1: "one"}
	for n, want := range map[uint64]string{
		1: `one "one"`, 2: "2 2", 1<<53 - 1: "9007199254740991 9007199254740991", 1 << 53: `9007199254740992 "9007199254740992"`,
	} {
		if got := fmt.Sprintf("%s %s", names.Value(n), names.JSON(n)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestNounsAgreeWithTheirCount(t *testing.T) {
	got := []string{wire.Count(1, "entry"), wire.Count(0, "entry"), wire.Count(2, "key"), wire.Count(2, "relay"), wire.Count(2, "index")}
	if want := []string{"1 entry", "0 entries", "2 keys", "2 relays", "2 indexes"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestAFlagPointsAtTheFieldLastRead(t *testing.T) {
	for want, read := range map[string]func(*wire.Reader){
		"":                                  func(r *wire.Reader) { r.Reserved("z", 1, tooTight); r.Constant("n", 1, 0x84, tooTight) },
		"11+1 n is 132, expected 7":         func(r *wire.Reader) { r.Uint8("z"); r.Constant("n", 1, 7, tooTight) },
		"10+2 byte 1 of z is 0x84":          func(r *wire.Reader) { r.Reserved("z", 2, tooTight) },
		"10+2 reserved bits 0x8400 of bits": func(r *wire.Reader) { b := r.Bits("bits", 2); b.Uint("low", 9); b.Finish(tooTight) },
		"10+2 n needs 4 bytes":              func(r *wire.Reader) { r.Constant("n", 4, 7, tooTight) },
	} {
		var trace wire.Trace
		r := wire.NewReader([]byte{0, 0x84}, 10, &trace, tooShort)
		read(&r)
		var got string
		for _, f := range trace.Findings() {
			got = fmt.Sprintf("%d+%d %s", f.Offset, f.Length, f.Message)
		}
		if !strings.HasPrefix(got, want) || len(trace.Findings()) != min(len(want), 1) {
			t.Errorf("want %q, got %+v", want, trace.Findings())
		}
	}
}

func TestAChildThatIsCutReadsWhatIsThereAndIsReportedOnce(t *testing.T) {
	var trace wire.Trace
	r := wire.NewReader([]byte{7, 8}, 10, &trace, tooShort)
	child := r.Child("body", 3, tooTight)
	first := child.Uint8("a")
	child.Uint16("b")
	if f := trace.Findings(); first != 7 || !r.Failed() || r.Wanted() != 13 || len(f) != 1 || f[0].Rule != "test.short" {
		t.Errorf("got %d and %+v", first, f)
	}
}

func TestItemsAreNumberedForAListener(t *testing.T) {
	var fields lines
	wire.Describe(&fields, func(trace *wire.Trace) {
		r := wire.NewReader([]byte{5, 6, 0, 8}, 0, trace, tooShort)
		for i := range r.Items(4) {
			if r.Uint8(r.Indexed("n", i)) == 0 {
				break
			}
		}
	})
	if want := (lines{"n[0]@0+1/0+0=5", "n[1]@1+1/0+0=6", "n[2]@2+1/0+0=0"}); !slices.Equal(fields, want) {
		t.Errorf("got %v", fields)
	}
}

func TestTextIsCountedInCodeUnits(t *testing.T) {
	for count, want := range map[uint64]string{2: `[name.text@0+4/0+0="𝑎"]`, 1 << 63: "[unread@0+4/0+0=]"} {
		var fields lines
		wire.Describe(&fields, func(trace *wire.Trace) {
			r := wire.NewReader([]byte{0x35, 0xd8, 0x4e, 0xdc}, 0, trace, tooShort)
			r.UTF16(r.Member("name", "text"), count)
		})
		if got := fmt.Sprint(fields); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAddedFindingsShareTheLimitOfTheirRule(t *testing.T) {
	for added, omitted := range map[int64]int64{99: 0, 100: 1, 150: 51} {
		var trace wire.Trace
		trace.Report(tooShort, 0, 1, "the first")
		for i := range added {
			trace.Add(tooShort.At(i+1, 1, "another"))
		}
		if f := trace.Findings(); int64(len(f)) != min(added+1, 101) || f[len(f)-1].Omitted != omitted {
			t.Errorf("%d added: got %d findings, the last %+v", added, len(f), f[len(f)-1])
		}
	}
}

func TestANilTraceDropsEverything(t *testing.T) {
	var trace *wire.Trace
	trace.Report(tooShort, 0, 1, "dropped")
	trace.Add(tooShort.At(0, 1, "dropped too"))
	if f := trace.Findings(); f != nil {
		t.Errorf("got %+v", f)
	}
}

func TestAWarningFailsOnlyWhenStrictAndAnAllowedRuleNever(t *testing.T) {
	for finding, want := range map[wire.Finding][2]bool{
		{Severity: wire.Error}: {false, false}, {Severity: wire.Warning}: {true, false}, {Severity: wire.Note}: {true, true},
		{Severity: wire.Error, Allowed: true}: {true, true},
	} {
		findings := []wire.Finding{finding}
		if got := [2]bool{wire.Sound(findings, false), wire.Sound(findings, true)}; got != want {
			t.Errorf("%+v: got %v", finding, got)
		}
	}
}

func TestOnlyPayloadsAndZerosStayInTheInput(t *testing.T) {
	for kind, want := range map[wire.Kind]bool{wire.KindPayload: true, wire.KindZeros: true, wire.KindBytes: false} {
		if (wire.Field{Value: wire.Value{Kind: kind}}).IsPayload() != want {
			t.Errorf("kind %d: want %t", kind, want)
		}
	}
}
