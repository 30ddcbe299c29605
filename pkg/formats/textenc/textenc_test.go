package textenc_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/specctl/specctl/pkg/formats/textenc"
)

func ExampleDecode() {
	fmt.Printf("%s\n", textenc.Decode([]byte("\xff\xfeo\x00k\x00")))
	// Output: ok
}

func TestXMLIsReadByItsBytes(t *testing.T) {
	const declaration = `<?xml version="1.0" encoding="%s"?>`
	for encoding, e := range map[string]string{"utf-16": "é", "windows-1252": "\xe9", "ISO-8859-1": "\xe9", "UTF-8": "é"} {
		text, err := textenc.DecodeXML(fmt.Appendf(nil, declaration+"<a>%s</a>", encoding, e))
		var got string
		if err := errors.Join(err, textenc.NewXMLDecoder(text).Decode(&got)); err != nil || got != "é" {
			t.Errorf("%s: got %q, %v", encoding, got, err)
		}
	}
	if _, err := textenc.DecodeXML(fmt.Appendf(nil, declaration+"<a>\x82\xa0</a>", "Shift_JIS")); err == nil || !strings.Contains(err.Error(), "Shift_JIS") {
		t.Errorf("got %v, want the encoding named", err)
	}
}

func TestAMessageHeaderIsNotTakenForUTF16(t *testing.T) {
	if textenc.IsWide([]byte("\x0d\x00\x0b\x00")) {
		t.Fatal("it is")
	}
}
