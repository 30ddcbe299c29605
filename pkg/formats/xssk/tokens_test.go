package xssk

import (
	"encoding/xml"
	"slices"
	"testing"

	"github.com/specctl/specctl/pkg/formats/textenc"
)

func FuzzPlainTokensEqualThoseOfEncodingXML(f *testing.F) {
	f.Add([]byte("<a b:c=\"d\"\te=\"\"/> <f:g>\r\n</f:g><h i='j&amp;'></h ><![CDATA[ ]]><k1 l=\"<\">"))
	for _, text := range []string{"<:a/>", "<a{/>", "</>", `<a ="b"/>`, `<a b="&lt;"/>`, `<a b="c`} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		for z, dec := newTokenizer(text), textenc.NewXMLDecoder(text); ; {
			got, err := z.next()
			value, wantErr := dec.RawToken()
			if (err == nil) != (wantErr == nil) || got.end != dec.InputOffset() {
				t.Fatalf("got %+v, %v; want %v, %v, ending at %d", got, err, value, wantErr, dec.InputOffset())
			} else if err != nil {
				return
			}
			start, isStart := value.(xml.StartElement)
			end, isEnd := value.(xml.EndElement)
			if isStart != (got.kind == startTag) || isEnd != (got.kind == endTag) || isEnd && end.Name != got.name ||
				isStart && (start.Name != got.name || !slices.Equal(start.Attr, got.attributes)) {
				t.Fatalf("got %+v, want %+v", got, value)
			}
		}
	})
}

func TestCommonTokensTakeTheFastPath(t *testing.T) {
	for _, text := range []string{"<az>", "<AZ/>", "</p:a>", " \t\r\n<", `<p:a q:b=" =~" c="" >`} {
		if !newTokenizer([]byte(text)).takePlain() {
			t.Errorf("%q is left to encoding/xml", text)
		}
	}
}
