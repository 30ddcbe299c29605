package formats_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
)

func TestTheSourceOfEachDocumentNamesItAlone(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"capture.har", "capture.saz", "capture.pcap", "transcript.txt", "scopes.csv"} {
		Must(0, os.WriteFile(name+".zip", ZIP(name, string(Sample(name))), 0o600))
		documents := 0
		for whole := range formats.Walk(name + ".zip") {
			if whole.Fate != container.Decoded {
				continue
			}
			documents++
			got := slices.Collect(formats.Walk(whole.Source))
			if len(got) != 1 || got[0].Source != whole.Source || got[0].Kind != whole.Kind || !bytes.Equal(got[0].Bytes, whole.Bytes) {
				t.Errorf("%s: got %s", whole.Source, fates(slices.Values(got)))
			}
		}
		if documents < 2 {
			t.Errorf("%s has %d documents", name, documents)
		}
	}
}

func TestASourceThatNamesNoDocumentHasFailed(t *testing.T) {
	t.Chdir(t.TempDir())
	Must(0, os.WriteFile("log", []byte(strings.Repeat(frame, 7)), 0o600))
	Must(0, os.WriteFile("text", []byte("some words"), 0o600))
	for source, offered := range map[string]int{"log#99": 6, "text#1": 0} {
		parts := slices.Collect(formats.Walk(source))
		notFound, is := errors.AsType[*container.NotFoundError](parts[0].Err)
		if fates(slices.Values(parts)) != source+" failed" || !is || len(notFound.Others) != offered {
			t.Errorf("%s: got %+v", source, parts)
		}
	}
}

const frame = `["NEG-OPEN","s",{},"6100000200"]` + "\n"

// only decodes the part of a file that a source names.
func only(in *input.Input, format, source string) []formats.Part {
	in.Only = source
	file := container.Of(in, container.Decoded)
	file.Format = format
	return slices.Collect(new(formats.Walker).Decode(file))
}

func TestADocumentBehindAFailedReadIsNotCalledAbsent(t *testing.T) {
	log := []byte(strings.Repeat(frame, 3000))
	parts := only(input.FromStream("f", io.NewSectionReader(Failing{Data: log, From: 70_000}, 0, 1<<20)), "negentropy", "f#3000")
	if len(parts) != 1 || !errors.Is(parts[0].Err, ErrDisk) {
		t.Errorf("got %+v", parts)
	}
}

func TestTheSourceOfAMessageNamesAllItsPayloads(t *testing.T) {
	sub := func(token int) string { return Inline("Request", token, "", Query()) }
	saz := ZIP("raw/1_c.txt", HTTP(Post, "", SOAP("Request", "u", sub(1)+sub(2))), "raw/2_c.txt", HTTP(Post, "", string(Query())))
	in := sized(saz)
	got := fates(slices.Values(only(in, "fsshttpb", "f!raw/1_c.txt")))
	if strings.Count(got, "decoded") != 2 || strings.Contains(got, "2_c") {
		t.Errorf("got %q", got)
	}
	cut := ZIP("raw/1_c.txt", HTTP(Post, "", SOAP("Request", "u", sub(1)+"<")))
	if got := fates(slices.Values(only(sized(cut), "fsshttpb", "f!raw/1_c.txt#2"))); !strings.HasPrefix(got, "f!raw/1_c.txt lost") {
		t.Errorf("of a message that breaks off: got %q", got)
	}
	file := container.Of(in, container.Decoded)
	file.Format = "fsshttpb"
	parts := 0
	new(formats.Walker).Decode(file)(func(formats.Part) bool { parts++; return false })
	if parts != 1 {
		t.Errorf("got %d parts in spite of a break", parts)
	}
}

func TestADocumentOfARingBufferIsReadWithTheFilesAroundIt(t *testing.T) {
	t.Chdir(t.TempDir())
	packets := Connection(50001, 0, Ask(URL, Query()), Reply(URL, Download(Fill(1, 4000))))
	cut := len(packets) - 3 // inside the response
	Must(0, os.WriteFile("ring1", Pcap(Ethernet, 65535, packets[:cut]), 0o600))
	Must(0, os.WriteFile("ring2", Pcap(Ethernet, 65535, packets[cut:]), 0o600))
	whole := slices.DeleteFunc(slices.Collect(formats.Walk(".")), func(p formats.Part) bool { return p.Fate != container.Decoded })
	if len(whole) != 2 {
		t.Fatalf("got %s", fates(slices.Values(whole)))
	}
	for _, want := range whole {
		if got := slices.Collect(formats.Walk(want.Source)); len(got) != 1 || !bytes.Equal(got[0].Bytes, want.Bytes) {
			t.Errorf("%s: got %s", want.Source, fates(slices.Values(got)))
		}
	}
}
