package xssk_test

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/formats/xssk"
)

const namespace2009 = `"http://schemas.microsoft.com/2009/04/sync/"`

// soundHead is the root, the ID formats and the key map.
var soundHead, _, _ = strings.Cut(sound, "<clockVector>")

func decodeOne(text string) *xssk.Document { return Must(xssk.Decode([]byte(text)))[0] }

func linesAndRules(d *xssk.Document) string {
	var all []string
	for _, f := range d.Findings {
		all = append(all, fmt.Sprint(f.Line, " ", strings.TrimPrefix(f.Rule, "xssk.")))
	}
	return strings.Join(all, ", ")
}

// The rows follow the table in docs/knowledge.md.
func TestTheFormOfIDsIsDecidedOnceForADocument(t *testing.T) {
	const byLibrary = `xmlns:sync=` + namespace
	for name, c := range map[string]struct {
		maxLength, prefixed, bare int
		onFormat, comment         string
		want                      xssk.IDForm
		ambiguous                 bool
	}{
		"all open with their length":    {9, 2, 0, "", "", xssk.Prefixed, true},
		"none does":                     {9, 0, 2, "", "", xssk.Bare, false},
		"the library's limit":           {10240, 2, 0, "", "", xssk.Bare, true},
		"a comment":                     {9, 2, 0, "", "<!-- variable IDs are bare -->", xssk.Bare, false},
		"four of five":                  {9, 4, 1, "", "", xssk.Prefixed, false},
		"three of four":                 {9, 3, 1, "", "", xssk.Bare, false},
		"six of eight":                  {9, 6, 2, "", "", xssk.Prefixed, false},
		"five of seven":                 {9, 5, 2, "", "", xssk.Bare, false},
		"four of five by the library":   {9, 4, 1, byLibrary, "", xssk.Bare, false},
		"one under the prefixed limit":  {10242, 1, 5, "", "", xssk.Prefixed, false},
		"no IDs":                        {9, 0, 0, "", "", xssk.Prefixed, false},
		"no IDs, by the library":        {9, 0, 0, byLibrary, "", xssk.Bare, false},
		"none under the prefixed limit": {10242, 0, 2, "", "", xssk.Bare, false},
		"no room for a prefix":          {2, 1, 0, "", "", xssk.Bare, true},
	} {
		text := strings.Replace(soundHead, `s:maxLength="4"`, fmt.Sprintf(`s:maxLength="%d" %s`, c.maxLength, c.onFormat), 1)
		text += "<clockVector/><itemOverrides>"
		for i := range c.prefixed + c.bare {
			id := []byte{0, 3, byte(i)}
			if i >= c.prefixed {
				id[0] = 'x'
			}
			text += `<itemOverride s:itemId="` + base64.StdEncoding.EncodeToString(id) + `"><clockVector/></itemOverride>`
		}
		d := decodeOne(text + "</itemOverrides>" + c.comment + "</syncKnowledge>")
		if d.IDForm != c.want || (d.Ambiguity() != nil) != c.ambiguous {
			t.Errorf("%s: got %s, %v", name, d.IDForm, d.Ambiguity())
		}
		if notes := d.Ambiguity(); notes != nil && !strings.Contains(notes[0].Message, "taken as "+string(c.want)) {
			t.Errorf("%s: got %q", name, notes[0].Message)
		}
	}
	if d := decodeOne(strings.Replace(soundHead, `"true"`, `"false"`, 1) + "<clockVector/></syncKnowledge>"); d.IDForm != "" {
		t.Errorf("fixed IDs are %s", d.IDForm)
	}
}

func TestOneFaultBringsNoOthers(t *testing.T) {
	for _, c := range []struct{ want, text string }{
		{"6 attribute-value", strings.Replace(sound, `s:replicaKey="1"`, `s:replicaKey="x"`, 1)},
		{"7 attribute-value", strings.Replace(sound, `615"/>`, `615"/><clockVectorElement s:replicaKey="x" s:tickCount="1"/>`, 1)},
		{"4 attribute-value", strings.Replace(sound, `"0" s:maxLength="1"`, `"0" s:maxLength="x"`, 1)},
		{"10 attribute-value, 11 attribute-value", strings.NewReplacer(`UnitId="AQ=="`, `UnitId="!"`, "Aw==", "!").Replace(sound)},
		{"12 attribute-value, 13 attribute-value", strings.NewReplacer("AAQFBQ==", "!", "AAMH", "!").Replace(sound)},
		{"8 id-length, 9 id-length", strings.NewReplacer(`"AAMB"><`, `"AAUBAgM="><`, "AwAC", "AAUBAgM=").Replace(sound)},
		{"1 no-namespace", strings.NewReplacer(" xmlns="+namespace, "", " xmlns:s="+namespace, "", " s:", " ").Replace(sound)},
		{"1 namespace", strings.NewReplacer("<syncKnowledge", `<o:syncKnowledge xmlns:o="o"`, "</syncK", "</o:syncK").Replace(sound)},
		{"5 replica-key-sequence", strings.NewReplacer(`Key="0"`, `Key="5"`, `Key="1"`, `Key="6"`).Replace(sound)},
		{"1 missing-element", strings.Split(sound, "<replicaKeyMap>")[0] + sound[len(soundHead):]},
		{"1 no-namespace", strings.Replace(sound, " xmlns="+namespace, "", 1)},
		{"1 no-namespace, 8 namespace", strings.NewReplacer(" xmlns="+namespace, "", `<itemOverride s:itemId="AAMB"><clockVector`,
			`<itemOverride s:itemId="AAMB"><clockVector xmlns="o"`).Replace(sound)},
		{"", strings.Replace(sound, "AAMI", "AAMH", 1)},
		{"14 xml-syntax", sound + "</more>"},
		{"14 xml-syntax", sound + "text"},
		{"8 xml-syntax", soundHead + "<a\nb></a>"},
		{"", sound + "\n<!-- end -->\n"},
		{"", strings.Replace(sound, "AwAC", "Aw AC", 1)},
	} {
		if got := linesAndRules(decodeOne(c.text)); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestAFaultOfSyntaxSaysWhatItIs(t *testing.T) {
	for text, want := range map[string]string{
		soundHead:                        "ends too soon, inside <syncKnowledge>",
		soundHead + "<clock":             "ends too soon",
		soundHead + "</a b><c/>":         "invalid characters",
		soundHead + "<a b></a>":          "without =",
		soundHead + `<a b="<"></a>`:      "unescaped <",
		soundHead + "</idFormatGroup> z": "found </idFormatGroup>, expected </syncKnowledge>",
	} {
		if f := decodeOne(text).Findings; len(f) != 1 || !strings.Contains(f[0].Message, want) {
			t.Errorf("got %+v, want %q", f, want)
		}
	}
	if _, err := xssk.Decode([]byte("\n\n" + strings.Repeat("<a>", wire.MaxDepth+1))); !strings.Contains(fmt.Sprint(err), "line 3") {
		t.Errorf("too deep: got %v", err)
	}
	misspelt := decodeOne(strings.Replace(sound, "replicaId=", "replicaID=", 1)).Findings
	if len(misspelt) != 2 || !strings.HasSuffix(misspelt[1].Message, "the schema has replicaId") {
		t.Errorf("got %+v", misspelt)
	}
}

func TestEachRuleOfFragmentsIsReportedAtItsLine(t *testing.T) {
	const fragments = `<coreFragments><coreFragment><ranges><range s:itemId="AQ=="><clockVector/></range>
<range s:itemId="Ag=="><clockVector/></range></ranges></coreFragment>
<coreFragment><columns><column s:changeUnitId="Aw=="/><column s:changeUnitId="BA=="/></columns><ranges/></coreFragment></coreFragments>
<markers s:isAllChangeUnitsRequired="true"/></syncKnowledge>`
	head := strings.ReplaceAll(soundHead, namespace, namespace2009)
	for _, c := range []struct{ old, changed, want string }{
		{"", "", ""},
		{"Ag==", "AQ==", "8 range-order"},
		{"BA==", "Aw==", "9 duplicate-fragment"},
		{"BA==", "!", "9 attribute-value"},
		{"</coreFragments>", "<coreFragment><ranges/></coreFragment></coreFragments>", "9 duplicate-fragment"},
		{`"true"`, `"false"`, "10 markers"},
	} {
		if got := linesAndRules(decodeOne(head + strings.Replace(fragments, c.old, c.changed, 1))); got != c.want {
			t.Errorf("%s: got %q, want %q", c.changed, got, c.want)
		}
	}
	d := decodeOne(strings.NewReplacer(" xmlns="+namespace2009, "").Replace(head + fragments))
	if got := Must(d.Model()).Covers("\x00", "", knowledge.Version{}).DecidedBy; len(d.Fragments) != 2 || got != knowledge.NoRange {
		t.Errorf("with no namespace: got %d fragments, and %s below the first range", len(d.Fragments), got)
	}
}

func TestItemIDsMayHave65535Bytes(t *testing.T) {
	for length, want := range map[string]error{"65535": nil, "65536": wire.ErrLimit} {
		if _, err := decodeOne(strings.Replace(sound, `"4"`, `"`+length+`"`, 1)).Model(); !errors.Is(err, want) {
			t.Errorf("%s bytes: got %v", length, err)
		}
	}
}

type failingWriter struct{}

func (failingWriter) Write([]byte) (int, error) { return 0, ErrDisk }

func TestWhatCannotBeWrittenIsAnError(t *testing.T) {
	k := Must(decodeOne(sound).Model())
	if err := xssk.Encode(failingWriter{}, k); !errors.Is(err, ErrDisk) {
		t.Errorf("got %v", err)
	}
	err := xssk.Encode(io.Discard, knowledge.Uniform(k.Formats, nil, nil))
	if err == nil || !strings.Contains(err.Error(), "one replica") {
		t.Errorf("with no replicas: got %v", err)
	}
}

func TestAnEncodingThatIsNotKnownIsNamed(t *testing.T) {
	_, err := xssk.Decode([]byte("<?xml version='1.0' encoding='x-other'?><!-- \xfc -->" + sound))
	if err == nil || !strings.Contains(err.Error(), `"x-other"`) {
		t.Errorf("got %v", err)
	}
}

func TestEachRangeIsCheckedAgainstTheOneThatEndsLast(t *testing.T) {
	for want, bounds := range map[string][]byte{
		"":                                    {1, 1, 2, 3},
		"9 ranges-overlap":                    {1, 1, 1, 2},
		"10 ranges-overlap":                   {1, 2, 3, 5, 4, 4},
		"9 ranges-overlap, 10 ranges-overlap": {1, 9, 2, 3, 5, 6},
	} {
		text := soundHead + "<clockVector/><rangeOverrides>"
		id := func(b byte) string { return base64.StdEncoding.EncodeToString([]byte{0, 3, b}) }
		for pair := range slices.Chunk(bounds, 2) {
			text += fmt.Sprintf("\n<rangeOverride s:closedLowerBound=%q s:closedUpperBound=%q><clockVector/></rangeOverride>",
				id(pair[0]), id(pair[1]))
		}
		if got := linesAndRules(decodeOne(text + "</rangeOverrides></syncKnowledge>")); got != want {
			t.Errorf("%v: got %q, want %q", bounds, got, want)
		}
	}
}

func TestAClockVectorThatIsCutKeepsItsElements(t *testing.T) {
	text, _, _ := strings.Cut(sound, "</clockVector>")
	if got := decodeOne(text).Scope; len(got) != 1 {
		t.Errorf("got %+v", got)
	}
}

func TestAFindingPointsAtItsCharacter(t *testing.T) {
	for text, want := range map[string]string{
		"<!--é-->\n <!DOCTYPE a>\n" + sound:                                  "2:2",
		strings.Replace(sound, "<itemOverrides>", "<itemOverrides>  é  ", 1): "8:18",
		soundHead + "\r": "8:1",
	} {
		if f := decodeOne(text).Findings[0]; fmt.Sprint(f.Line, ":", f.Column) != want {
			t.Errorf("got %+v, want it at %s", f, want)
		}
	}
}

func TestTheSyncNamespaceIsFoundAmongVeryManyDeclarations(t *testing.T) {
	declarations := ""
	for i := range 200 {
		declarations += fmt.Sprintf(` xmlns:p%d="other"`, i)
	}
	WantRules(t, decodeOne(strings.Replace(sound, " ", declarations+" ", 1)).Findings)
}

// A SOAP operation may have a parameter of that name, around the knowledge itself.
func TestForgottenKnowledgeInNoNamespaceCountsOnlyAsTheRoot(t *testing.T) {
	for text, want := range map[string]string{
		"<forgottenKnowledge/>": "forgottenKnowledge",
		"<e><forgottenKnowledge>" + sound + "</forgottenKnowledge></e>": "syncKnowledge",
	} {
		if got := decodeOne(text).Root; got != want {
			t.Errorf("%.30s: got %s", text, got)
		}
	}
}
