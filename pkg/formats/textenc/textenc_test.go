package textenc_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/specctl/specctl/pkg/formats/textenc"
)

func TestXMLIsReadByItsBytes(t *testing.T) {
	const declaration = `<?xml version="1.0" encoding="%s"?>`
	for encoding, e := range map[string]string{"utf-16": "é", "windows-1252": "\xe9", "ISO-8859-1": "\xe9", "UTF-8": "é", "latin1": "\xe9"} {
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

func TestOffsetsLeadBackIntoTheBytes(t *testing.T) {
	for data, want := range map[string]int64{
		"\xef\xbb\xbf<é<": 6, "\xff\xfe<\x00\x3d\xd8\x00\xde<\x00": 8, "<\x00a\x00<\x00": 4, `<?xml version="1.0" encoding="latin1"?>` + "\xe9<": 40,
		"\xff\xfe\xff\xfe<\x00<\x00": 6, "\xfe\xff\xfe\xff\x00<\x00<": 6, "\xef\xbb\xbf\xef\xbb\xbf<<": 7,
		"\xef\xbb\xbf" + `<?xml version="1.0" encoding="latin1"?>` + "\xe9<": 43,
	} {
		text, _ := textenc.DecodeXML([]byte(data))
		offset := int64(len(text) - 1)
		if textenc.RawOffsets([]byte(data), text, &offset); offset != want {
			t.Errorf("%q: got %d, want %d", data, offset, want)
		}
	}
}

func TestAMessageHeaderIsNotTakenForUTF16(t *testing.T) {
	const header = "\x0d\x00\x0b\x00"
	if got := textenc.Decode([]byte(header)); string(got) != header {
		t.Fatalf("got %q", got)
	}
}
