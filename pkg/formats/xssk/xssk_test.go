package xssk_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/formats/xssk"
)

const namespace = `"http://schemas.microsoft.com/2008/03/sync/"`

// sound has each part on its own line, so that a test can say where a fault must be found.
const sound = `<syncKnowledge xmlns=` + namespace + ` xmlns:s=` + namespace + `>
<idFormatGroup><replicaIdFormat s:isVariable="false" s:maxLength="1"/>
<itemIdFormat s:isVariable="true" s:maxLength="4"/>
<changeUnitIdFormat s:isVariable="0" s:maxLength="1"/></idFormatGroup>
<replicaKeyMap><replicaKeyMapEntry s:replicaId="AQ==" s:replicaKey="0"/>
<replicaKeyMapEntry s:replicaId="Ag==" s:replicaKey="1"/></replicaKeyMap>
<clockVector><clockVectorElement s:replicaKey="0" s:tickCount="18446744073709551615"/></clockVector>
<itemOverrides><itemOverride s:itemId="AAMB"><clockVector/></itemOverride>
<itemOverride s:itemId="AwAC"><clockVector></clockVector></itemOverride></itemOverrides>
<changeUnitOverrides><changeUnitOverride s:itemId="AAMB" s:changeUnitId="AQ=="><clockVector/></changeUnitOverride>
<changeUnitOverride s:itemId="AAMB" s:changeUnitId="Aw=="><clockVector/></changeUnitOverride></changeUnitOverrides>
<rangeOverrides><rangeOverride s:closedLowerBound="AAQFBQ==" s:closedUpperBound="AAMG"><clockVector/></rangeOverride>
<rangeOverride s:closedLowerBound="AAMH" s:closedUpperBound="AAMI"><clockVector/></rangeOverride></rangeOverrides>
</syncKnowledge>`

func TestEachRuleIsReportedAtItsLine(t *testing.T) {
	const element = `<clockVectorElement s:replicaKey="%d" s:tickCount="1"/>`
	for _, c := range []struct{ old, changed, want string }{
		{"", "", ""},
		{`"0" s:tickCount`, `' +0 ' s:tickCount`, ""},
		{"<idFormatGroup>", "<!-- <a> --><?pi?><idFormatGroup xmlns:i='http://www.w3.org/2001/XMLSchema-instance' i:schemaLocation='x'>", ""},
		{"<syncKnowledge", `<?xml version="1.0" encoding="utf-16"?><syncKnowledge`, ""},
		{"</replicaKeyMap>", "</replicaKeymap>", "6 xml-syntax"},
		{"</syncKnowledge>", "</syncKnowledge>\n<more/>", "15 xml-syntax"},
		{`s:replicaKey="1"`, `s:replicaKey="1" s:replicaKey="1"`, "6 xml-syntax"},
		{"<syncKnowledge", `<!DOCTYPE k [<!ENTITY e SYSTEM "file:///nothing">]><syncKnowledge`, "1 dtd"},
		{`"AQ==" s:replicaKey`, `"&e;" s:replicaKey`, "5 xml-syntax"},
		{`"Ag==" s:replicaKey`, `"Ag=="s:replicaKey`, "6 ill-formed"},
		{"<syncKnowledge", "\n<?xml version='1.0'?><syncKnowledge", "2 ill-formed"},
		{"<itemOverrides>", "<itemOverrides xmlns:a='a' xmlns:a='a'><!junk><!-- \x01 -->", "8 ill-formed, 8 ill-formed, 8 ill-formed"},
		{"<itemOverrides>", "<itemOverrides><!DOCTYPE a>", "8 dtd"},
		{"<itemOverrides>", "<itemOverrides xmlns:i='http://www.w3.org/2001/XMLSchema-instance' i:nil='true'>", "8 unexpected-attribute"},
		{`s:isVariable="true"`, `isVariable="true"`, "3 namespace"},
		{"<clockVector></", `<clockVector xmlns="other"></`, "9 namespace"},
		{"<itemIdFormat", "<s:itemIdFormat", "3 element-prefix"},
		{"</syncKnowledge>", "<extra><clockVector/></extra></syncKnowledge>", "14 unexpected-element"},
		{"</syncKnowledge>", "<clockVector/></syncKnowledge>", "14 unexpected-element"},
		{"<clockVector></clockVector>", "", "9 missing-element"},
		{"<clockVector><clockVectorElement", "<clockVector>x<clockVectorElement", "7 unexpected-text"},
		{`"4"/>`, `"4"> </itemIdFormat>`, "3 space-in-empty-element"},
		{"<itemOverrides>", `<itemOverrides s:x="1">`, "8 unexpected-attribute"},
		{` s:changeUnitId="Aw=="`, "", "11 missing-attribute"},
		{"551615", "551616", "7 attribute-value"},
		{`"AwAC"`, `"AwA"`, "9 attribute-value"},
		{`"true"`, `"True"`, "3 attribute-value"},
		{`"0" s:maxLength="1"`, `"0" s:maxLength="0"`, "4 max-length"},
		{`"AwAC"`, `"AAUBAgM="`, "9 id-length"},
		{`"AwAC"`, `"AAkC"`, "9 id-prefix"},
		{`s:replicaKey="1"`, `s:replicaKey="2"`, "6 replica-key-sequence"},
		{`s:replicaKey="1"`, `s:replicaKey="0"`, "6 duplicate-replica-key"},
		{"Ag==", "AQ==", "6 duplicate-replica-id"},
		{"<clockVector></", "<clockVector>" + fmt.Sprintf(element, 2) + "</", "9 unknown-replica-key"},
		{"<clockVector></", "<clockVector>" + fmt.Sprintf(element+element, 1, 0) + "</", "9 clock-vector-order"},
		{"<clockVector></", "<clockVector>" + fmt.Sprintf(element+element+element, 0, 1, 0) + "</", "9 duplicate-clock-key"},
		{"<clockVector></", "<clockVector>" + fmt.Sprintf(element+element, 1, 1) + "</", "9 duplicate-clock-key"},
		{`"AwAC"`, `"AwAB"`, "9 duplicate-item"}, // the same ID, with its prefix in the other byte order
		{"Aw==", "AQ==", "11 duplicate-change-unit"},
		{`"AAMI"`, `"AAQG/w=="`, "13 range-bounds"}, // longer, but lower without its prefix
		{`"AAMH"`, `"AAMG"`, "13 ranges-overlap"},
	} {
		for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
			var got []string
			for _, f := range Must(xssk.Decode([]byte(strings.ReplaceAll(strings.Replace(sound, c.old, c.changed, 1), "\n", lineEnd))))[0].Findings {
				got = append(got, fmt.Sprint(f.Line, " ", strings.TrimPrefix(f.Rule, "xssk.")))
			}
			if strings.Join(got, ", ") != c.want {
				t.Errorf("%s with %q: got %q, want %q", c.changed, lineEnd, got, c.want)
			}
		}
	}
}

func TestOrderAndTheDefaultNamespace(t *testing.T) {
	lines := strings.Split(sound, "\n")
	lines[6], lines[13] = "", lines[6]+lines[13]
	text := "<body xmlns=" + namespace + ">" + strings.Replace(strings.Join(lines, "\n"), "xmlns="+namespace, "", 1) + "</body>"
	WantRules(t, Must(xssk.Decode([]byte(text)))[0].Findings, "xssk.default-namespace", "xssk.element-order")
}

func TestKnowledgeInsideSOAP(t *testing.T) {
	documents := Must(xssk.Decode([]byte(`<e:Envelope xmlns:e="urn:soap"><knowledge>` + sound + `</knowledge>text<lost>` + strings.ReplaceAll(sound, "syncKnowledge", "forgottenKnowledge") + `</lost></e:Envelope>`)))
	if len(documents) != 2 || documents[0].Parent != "knowledge" || documents[1].Root != "forgottenKnowledge" || documents[1].Line != 14 || len(documents[0].Findings)+len(documents[1].Findings) > 0 {
		t.Fatalf("got %+v", documents)
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]error{"<html/>": wire.ErrFormat, "<html><br></html>": wire.ErrFormat, "<syncKnowledge>" + strings.Repeat("<a>", 256): wire.ErrLimit} {
		if _, err := xssk.Decode([]byte(text)); !errors.Is(err, want) {
			t.Errorf("%.30s: got %v", text, err)
		}
	}
}

func TestADocumentCutAnywhere(t *testing.T) {
	for n := 1; n < len(sound); n++ {
		WantRules(t, Must(xssk.Decode([]byte(sound[:n])))[0].Findings, "xssk.xml-syntax")
	}
}

func FuzzDecode(f *testing.F) {
	Seed(f, "invalid.xml")
	f.Add([]byte(sound))
	f.Fuzz(func(t *testing.T, data []byte) {
		documents, _ := xssk.Decode(data)
		for _, d := range documents {
			if Must(json.Marshal(d)); !wire.Sound(d.Findings, false) {
				continue
			}
			model, err := d.Model()
			if err != nil {
				continue
			}
			var text bytes.Buffer
			Must(0, xssk.Encode(&text, model))
			again := Must(xssk.Decode(text.Bytes()))[0]
			if WantRules(t, again.Findings); Must(knowledge.Compare(model, Must(again.Model()))).Relation != knowledge.Equal {
				t.Fatalf("encoding changed the meaning:\n%s", &text)
			}
		}
	})
}

func TestWhatIsWrittenOpensAsItselfInEitherForm(t *testing.T) {
	for _, maxLength := range []uint32{3, 6, 10240, 10242, 10244} {
		for _, items := range [][]knowledge.ID{nil, {"a"}, {"\x04\x00\x00\x00"}, {"\x00\x03a", "b"}} {
			for _, form := range []xssk.IDForm{xssk.Bare, xssk.Prefixed} {
				formats := knowledge.Formats{Item: knowledge.IDFormat{Variable: true, MaxLength: maxLength}}
				formats.Replica.MaxLength, formats.ChangeUnit.MaxLength = 1, 1
				var overrides []knowledge.Override
				for _, item := range items {
					if formats.Item.Holds(item) {
						overrides = append(overrides, knowledge.Override{First: item, Last: item})
					}
				}
				k := knowledge.FromOverrides(formats, []knowledge.ID{"r"}, knowledge.Clock{{Replica: "r", Tick: 1}}, nil, overrides, nil)
				var text bytes.Buffer
				Must(0, xssk.EncodeAs(&text, k, form))
				d := Must(xssk.Decode(text.Bytes()))[0]
				if c, err := knowledge.Compare(k, Must(d.Model())); err != nil || c.Relation != knowledge.Equal || d.IDForm != form {
					t.Errorf("%d, %q, %s: got %s, %v, %v", maxLength, items, form, d.IDForm, c, err)
				}
			}
		}
	}
}

// of2009 returns a knowledge whose change unit 01 has one tick for all items, and whose others have another.
func of2009(others, unit int) *knowledge.Knowledge {
	const space = `"http://schemas.microsoft.com/2009/04/sync/"`
	ranges := `<ranges><range s:itemId="AA=="><clockVector><clockVectorElement s:replicaKey="0" s:tickCount="%d"/>` +
		`</clockVector></range></ranges>`
	head, _, _ := strings.Cut(strings.ReplaceAll(sound, namespace, space), "<clockVector>")
	text := head + "<coreFragments><coreFragment>" + fmt.Sprintf(ranges, others) + `</coreFragment><coreFragment><columns>` +
		`<column s:changeUnitId="AQ=="/></columns>` + fmt.Sprintf(ranges, unit) + "</coreFragment></coreFragments></syncKnowledge>"
	return Must(Must(xssk.Decode([]byte(text)))[0].Model())
}

func TestAFragmentAnswersForItsChangeUnitOfEveryItem(t *testing.T) {
	a, b := of2009(5, 2), of2009(3, 4)
	covers := func(k *knowledge.Knowledge, unit knowledge.ID, tick uint64) bool {
		return k.Covers("zz", unit, knowledge.Version{Replica: "\x01", Tick: tick}).Covered
	}
	both := Must(knowledge.Merge(a, b))
	if covers(a, "\x01", 3) || !covers(a, "\x02", 5) || !covers(both, "\x01", 4) || covers(both, "\x01", 5) {
		t.Error("a change unit has the wrong clock")
	}
	if c := Must(knowledge.Compare(a, b)); c.Relation != knowledge.Concurrent || len(c.Differences) != 2 {
		t.Errorf("got %+v", c)
	}
	if xssk.Encode(io.Discard, a) == nil || xssk.Encode(io.Discard, Must(knowledge.Merge(a, of2009(1, 5)))) != nil {
		t.Error("only the knowledge that needs its fragment must be refused")
	}
}
