package fsshttpd_test

import (
	"bytes"
	"crypto/sha1"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func TestExtensionsComeFromMagicNumbers(t *testing.T) {
	for content, want := range map[string]string{
		"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1": ".cfb", strings.Repeat("\x01", 40) + " EMF": ".emf", `{\rtf1}`: ".rtf",
		"%PDF-1.4": ".pdf", "<root/>": ".xml", "words": ".txt", "": ".bin",
	} {
		if got := fsshttpd.Extension([]byte(content)); got != want {
			t.Errorf("%q: got %s, want %s", content, got, want)
		}
	}
}

// examine gives content to a rebuilder as a download.
func examine(content []byte, maxSize int64) (files []fsshttpd.File, findings []wire.Finding) {
	b := fsshttpd.NewRebuilder(maxSize, func(f fsshttpd.File) error { files = append(files, f); return nil })
	Must(0, b.Add(Must(fsshttpb.Decode(Download(content), 0)), fsshttpd.Origin{}))
	findings = Must(b.Finish())
	return files, findings
}

func TestCompressedXMLIsWrittenOnlyIfItInflates(t *testing.T) {
	// This is one DEFLATE block with fixed codes, of "<a>", 100 spaces and "</a>".
	packed := Join(Wrapped("")[:8], []byte("\xb3\x49\xb4\x53\xa0\x03\xb0\xd1\x4f\xb4\x03\x00"))
	const inflated = 107
	for name, c := range map[string]struct {
		content []byte
		maxSize int64
		files   int
		rules   string
	}{
		"at the limit":      {packed, inflated, 1, ""},
		"past the limit":    {packed, inflated - 1, 0, "limit"},
		"the largest limit": {packed, math.MaxInt64, 1, ""},
		"cut":               {packed[:len(packed)-3], 0, 0, "wrapped-xml"},
		"no XML":            {Wrapped("<a><b></a"), 0, 1, "wrapped-xml"},
	} {
		if files, findings := examine(c.content, c.maxSize); len(files) != c.files || ruleOfEach(findings) != c.rules {
			t.Errorf("%s: got %d files and %+v", name, len(files), findings)
		}
	}
}

func TestAnEditorsTimeoutIsWithinTheRangeOfDotNet(t *testing.T) {
	for ticks, want := range map[string]string{
		"0":                   "0001-01-01 00:00:00 +0000 UTC",
		"3155378975999999999": "9999-12-31 23:59:59.9999999 +0000 UTC",
		"3155378976000000000": "<nil>", "-1": "<nil>", "soon": "<nil>",
	} {
		files, _ := examine(Wrapped("<EditorsTable><Editor><Timeout>"+ticks+"</Timeout></Editor></EditorsTable>"), 0)
		if got := fmt.Sprint(files[0].Editors[0].Timeout); got != want {
			t.Errorf("%s: got %s", ticks, got)
		}
	}
}

func show(ok *bool) string {
	if ok == nil {
		return "unchecked"
	}
	return fmt.Sprint(*ok)
}

func TestTheCRCsOfAZIPFileAreNotClaimedUnlessRead(t *testing.T) {
	file := ZIP("a", "content")
	directory := bytes.Index(file, []byte("PK\x01\x02"))
	encrypted := bytes.Clone(file)
	encrypted[6], encrypted[directory+8] = 1, 1 // the flags in both headers
	// Both headers give a size of 2 for the 7 bytes, and the CRC is never reached.
	longer := bytes.Clone(file)
	longer[22], longer[directory+24] = 2, 2
	if files, _ := examine(longer, 0); *files[0].CRCsOK {
		t.Error("a member that is longer than recorded has passed")
	}
	for want, content := range map[string][]byte{
		"true ":                   file,
		"false zip-crc":           file[:directory],
		"unchecked zip-unchecked": encrypted,
	} {
		if files, findings := examine(content, 0); show(files[0].CRCsOK)+" "+ruleOfEach(findings) != want {
			t.Errorf("want %s, got %+v and %+v", want, files[0], findings)
		}
	}
}

func TestOfficePropertiesComeFromWellFormedXML(t *testing.T) {
	properties := func(xml string) *fsshttpd.Properties {
		files, _ := examine(ZIP("docProps/core.xml", xml), 0)
		return files[0].Properties
	}
	const start = "<c><lastModifiedBy>A</lastModifiedBy><revision> 7 </revision><modified>2020-01-01T01:00:00+01:00</modified>"
	if p := properties(start + "</c>"); p.LastModifiedBy != "A" || p.Revision != "7" || !p.Modified.Equal(time.Unix(1577836800, 0)) {
		t.Errorf("got %+v", p)
	}
	for modified, isKept := range map[string]bool{
		"0001-01-01T00:00:00Z": true, "0001-01-01T00:00:00+01:00": false,
		"9999-12-31T23:59:59Z": true, "9999-12-31T23:59:59-01:00": false,
	} {
		if p := properties("<c><modified>" + modified + "</modified></c>"); (p.Modified != nil) != isKept {
			t.Errorf("%s gave %v", modified, p.Modified)
		}
	}
	if p := properties(start); p != nil {
		t.Errorf("cut XML gave %+v", p)
	}
}

func TestOnlyASignatureOfTwentyBytesCanFailAChunk(t *testing.T) {
	sum := sha1.Sum([]byte("other"))
	for size, want := range map[int]string{8: "unchecked 4", 19: "unchecked 4", 20: "false 0", 24: "unchecked 4", 40: "unchecked 4"} {
		files, _ := rebuild(from("", DownloadOf(Leaf(101, Join(sum[:], sum[:])[:size], []byte("text")))))
		if got := fmt.Sprint(show(files[0].SignaturesOK), " ", files[0].Unchecked); got != want {
			t.Errorf("%d bytes: got %s, want %s", size, got, want)
		}
	}
}

func TestCompressedXMLIsCoveredWhollyOrNotAtAll(t *testing.T) {
	packed := Wrapped("<a/>")
	for want, message := range map[int64][]byte{
		0:                        DownloadOf(SignedLeaf(101, packed)),
		int64(len("\ufeff<a/>")): DownloadOf(SignedLeaf(101, packed[:9]), Leaf(103, nil, packed[9:])),
	} {
		if files, _ := rebuild(from("", message)); files[0].Unchecked != want {
			t.Errorf("got %d unchecked bytes, want %d", files[0].Unchecked, want)
		}
	}
}
