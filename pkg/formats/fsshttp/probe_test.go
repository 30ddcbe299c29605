package fsshttp

import (
	"testing"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
)

func TestTextThatOnlyOpensLikeAContainerIsAMaybe(t *testing.T) {
	call, query := fixture.Ask(fixture.URL, fixture.Query()), string(fixture.Query())
	soap := fixture.SOAP("Request", fixture.URL, "")
	for _, c := range []struct {
		text string
		kind Container
		rank decoder.Rank
	}{
		{call, HTTP, decoder.Sure},
		{"GET /milk and eggs", HTTP, decoder.Maybe},
		{fixture.MTOM(soap, nil), MTOM, decoder.Sure},
		{"---\ncontent-type: post\n---\n", MTOM, decoder.Maybe},
		{soap, Envelope, decoder.Sure},
		{`<element type="tns:SubRequestType"/>`, Envelope, decoder.Maybe},
		{`{"log":{"version":"1.2","creator":{}}}`, HAR, decoder.Sure},
		{`{"log":{"level":"debug"}}`, HAR, decoder.Maybe},
		{string(fixture.PcapngStart(1)), Packets, decoder.Sure},
		{string(fixture.ZIP("raw/1_c.txt", "")), SAZ, decoder.No},
		{query, "", decoder.Sure},
		{"\x00\x01" + call, "", decoder.Sure},
		{"It said: " + fixture.HTTP(fixture.OK, "", fixture.Inline("Response", 1, "", nil)), "", decoder.No},
		{query[12 : len(query)-3], "", decoder.Faint},
		{"\xff\xff\xff\xff\x00", "", decoder.No},
	} {
		if kind, got := Detect([]byte(c.text)), probe(input.Classify([]byte(c.text), true)); kind != c.kind || got.Rank != c.rank {
			t.Errorf("%.60q: got %q and rank %d", c.text, kind, got.Rank)
		}
	}
}

func TestOnlyHTTPOfOtherCallsIsSharedWithOtherFormats(t *testing.T) {
	for text, want := range map[string]bool{fixture.HTTP(fixture.OK, "", "a"): true, fixture.Ask(fixture.URL, nil): false} {
		if got := probe(input.Classify([]byte(text), true)).Shares; got != want {
			t.Errorf("%.60q: got %v", text, got)
		}
	}
}
