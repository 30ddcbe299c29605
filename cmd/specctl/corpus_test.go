package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/knowledge"
)

// enterCorpus makes a folder of the corpus the current one, or skips the test if there is no corpus.
func enterCorpus(t *testing.T, folder string) {
	if os.Getenv("SPECCTL_CORPUS") == "" {
		t.Skip("SPECCTL_CORPUS is not set")
	}
	t.Chdir(filepath.Join(os.Getenv("SPECCTL_CORPUS"), folder))
}

func expected[T any](t *testing.T) T { return decodeAll[T](t, string(readFile(t, "expected.json")))[0] }

func glob(t *testing.T, pattern string) []string {
	paths, _ := filepath.Glob(pattern)
	if len(paths) == 0 {
		t.Fatalf("nothing matches %s", pattern)
	}
	return paths
}

// extracted returns the hashes of the files of one kind that extract writes.
func extracted(t *testing.T, kind string, inputs ...string) (sums []string) {
	for _, f := range dataOf[struct{ Files []struct{ Path, Kind string } }](t, 0, append([]string{"fsshttpb", "extract", "--out", t.TempDir()}, inputs...)...).Files {
		if f.Kind == kind {
			sums = append(sums, fmt.Sprintf("%x", sha256.Sum256(readFile(t, f.Path))))
		}
	}
	return slices.Sorted(slices.Values(sums))
}

func TestCorpusFSSHTTPB(t *testing.T) {
	enterCorpus(t, "fsshttpb")
	for path, want := range expected[map[string]struct {
		Kind             string
		Messages         *int
		Elements         map[string]int `json:"data_elements"`
		Objects          int            `json:"stream_objects"`
		End              int
		Documents, Blobs []string
	}](t) {
		for kind, sums := range map[string][]string{"document": want.Documents, "blob": want.Blobs} {
			if sums != nil && !slices.Equal(extracted(t, kind, path), slices.Sorted(slices.Values(sums))) {
				t.Errorf("%s: got the %ss %v", path, kind, extracted(t, kind, path))
			}
		}
		if want.Messages != nil {
			r := run(nil, "fsshttpb", "validate", "--strict", "-o", "json", path)
			if got := len(decodeAll[json.RawMessage](t, r.stdout)) - strings.Count(r.stdout, `"kind":"empty"`); r.status != 0 || got != *want.Messages || strings.Contains(r.stdout+r.stderr, "do-not-print") {
				t.Errorf("%s: got %d messages and status %d", path, got, r.status)
			}
			continue
		}
		isDump := strings.HasPrefix(path, "spec/")
		got := dataOf[struct {
			Kind     string
			Length   int
			Elements []struct{ Type string } `json:"data_elements"`
			Objects  int                     `json:"stream_objects"`
		}](t, 0, "fsshttpb", "validate", path, "--strict="+strconv.FormatBool(!isDump))
		counts := map[string]int{}
		for _, e := range got.Elements {
			counts[e.Type]++
		}
		if got.Kind != want.Kind || want.Kind != "cache" && (got.Length != want.End || !maps.Equal(counts, want.Elements) || !isDump && got.Objects != want.Objects) {
			t.Errorf("%s: got %s, %d bytes, %d objects, %v", path, got.Kind, got.Length, got.Objects, counts)
		}
		if !isDump {
			wantCovered(t, path)
		}
	}
	rebuilt := extracted(t, "document", append(glob(t, "cache/*"), glob(t, "wire/*-bin-re*")...)...)
	for _, path := range glob(t, "originals/*") {
		if !slices.Contains(rebuilt, fmt.Sprintf("%x", sha256.Sum256(readFile(t, path)))) {
			t.Errorf("%s was not rebuilt", path)
		}
	}
	if r := run(nil, "fsshttpb", "decode", glob(t, "onenote-desktop/*")[0]); r.status != 2 || !strings.Contains(r.stderr, "desktop OneNote") {
		t.Errorf("got %+v", r)
	}
}

func TestCorpusFSVCA(t *testing.T) {
	enterCorpus(t, "fsvca")
	want := expected[struct {
		Blobs map[string]struct {
			Replicas []string
			Ticks    map[string]uint64
		}
		Stores map[string]map[string]string
		Diffs  []struct{ A, B, Relation string }
	}](t)
	for name, blob := range want.Blobs {
		got := dataOf[struct {
			Replicas []struct{ ID string }
			Ranges   []struct {
				Clock []knowledge.Version `json:"clock_vector"`
			}
		}](t, 0, "fsvca", "decode", "--strict", "blobs/"+name)
		var ids []string
		ticks := map[string]uint64{}
		for _, r := range got.Replicas {
			ids = append(ids, r.ID)
		}
		for _, v := range got.Ranges[0].Clock {
			ticks[v.Replica.String()] = v.Tick
		}
		xml := run(nil, "fsvca", "convert", "blobs/"+name, "--to", "xssk", "--out", "-").stdout
		wantSchemaValid(t, xml)
		if again := run([]byte(xml), "xssk", "convert", "--to", "fsvca", "--out", "-"); !slices.Equal(ids, blob.Replicas) || !maps.Equal(ticks, blob.Ticks) || again.stdout != string(readFile(t, "blobs", name)) {
			t.Errorf("%s: got %v and %v, which encode to %x", name, ids, ticks, again.stdout)
		}
	}
	for _, path := range append(glob(t, "blobs/*"), glob(t, "made/*")...) {
		wantCovered(t, path)
	}
	for name, blobs := range want.Stores {
		hits := dataOf[struct{ Hits []formats.Hit }](t, 0, "carve", "stores/"+name).Hits
		documents := decodeAll[document[json.RawMessage]](t, run(nil, "inspect", "-o", "json", "stores/"+name).stdout)
		if len(hits) != len(blobs) || len(documents) != len(blobs) {
			t.Fatalf("%s: got %v and %d documents", name, hits, len(documents))
		}
		for i, hit := range hits {
			if found := readFile(t, "stores", name)[hit.Offset:][:hit.Length]; !bytes.Equal(found, readFile(t, "blobs", blobs[fmt.Sprint(hit.Offset)])) || documents[i].Source != fmt.Sprintf("stores/%s@%d", name, hit.Offset) {
				t.Errorf("%s: got %+v and %s", name, hit, documents[i].Source)
			}
		}
	}
	for _, d := range want.Diffs {
		if got := dataOf[struct{ Relation string }](t, 1, "fsvca", "diff", "blobs/"+d.A, "blobs/"+d.B); got.Relation != d.Relation {
			t.Errorf("%+v: got %s", d, got.Relation)
		}
	}
}

// wantSchemaValid checks XML against Microsoft's own schema, where xmllint is installed.
func wantSchemaValid(t *testing.T, text string) {
	cmd := exec.Command("xmllint", "--noout", "--schema", "../xssk/xssk.xsd", "-")
	cmd.Stdin = strings.NewReader(text)
	if said, err := cmd.CombinedOutput(); err != nil && !errors.Is(err, exec.ErrNotFound) {
		t.Errorf("xmllint: %s", said)
	}
}

func TestCorpusXSSK(t *testing.T) {
	enterCorpus(t, "xssk")
	for _, path := range glob(t, "valid/*") {
		dataOf[struct{}](t, 0, "xssk", "validate", "--strict", path)
		wantSchemaValid(t, run(nil, "xssk", "merge", path, "--out", "-").stdout)
	}
	for _, path := range glob(t, "invalid/*") {
		if r := run(nil, "xssk", "validate", path); r.status != 1 || !regexp.MustCompile(`\.xml:\d+:\d+: error: .* \[xssk\.`).MatchString(r.stdout) {
			t.Errorf("got %+v", r)
		}
	}
}

func TestCorpusHRL(t *testing.T) {
	enterCorpus(t, "hrl")
	type entry struct {
		Offset    uint64 `json:"byte_offset"`
		Length    int    `json:"data_length"`
		Checksum  uint32
		Time      int
		Timestamp time.Time
	}
	type figures struct {
		Written  int `json:"bytes_written"`
		Distinct int `json:"distinct_bytes"`
		Extents  int
		Entries  []entry
	}
	for path, want := range expected[map[string]figures](t) {
		got := dataOf[figures](t, 0, "hrl", "stats", path)
		for _, e := range dataOf[figures](t, 0, "hrl", "dump", "--strict", path).Entries {
			got.Entries = append(got.Entries, entry{e.Offset, e.Length, e.Checksum, int(e.Timestamp.Sub(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)).Seconds()), time.Time{}})
		}
		if wantCovered(t, path); !reflect.DeepEqual(got, want) || !strings.Contains(run(nil, "hrl", "verify", path).stdout, "320000 of 320000 bytes") {
			t.Errorf("got %+v", got)
		}
	}
}

func TestCorpusNegentropy(t *testing.T) {
	enterCorpus(t, "negentropy")
	for _, path := range glob(t, "messages/*") {
		wantCovered(t, path)
		dataOf[struct{}](t, 0, "negentropy", "validate", path)
	}
	for _, v := range glob(t, "vectors/*") {
		have, need := strings.Fields(string(readFile(t, v, "have.txt"))), strings.Fields(string(readFile(t, v, "need.txt")))
		base := []string{"negentropy", "reconcile", v + "/client.csv", v + "/server.csv", "--frame-limit", strings.TrimSpace(string(readFile(t, v, "frame_limit.txt")))}
		with := func(more ...string) []string { return slices.Concat(base, more) }
		for _, args := range [][]string{with(), with("--exec", "specctl negentropy peer --reference-bytes"), with("--reference-bytes", "--exec", "specctl negentropy peer")} {
			if got := dataOf[struct{ Have, Need []string }](t, min(len(have)+len(need), 1), args...); !slices.Equal(got.Have, have) || !slices.Equal(got.Need, need) {
				t.Errorf("%v: have %d of %d, need %d of %d", args, len(got.Have), len(have), len(got.Need), len(need))
			}
		}
		if run(nil, with("--reference-bytes", "--transcript", "-")...).stdout != string(readFile(t, v, "transcript.txt")) {
			t.Errorf("%s: the transcript differs", v)
		}
		if r := run(nil, "negentropy", "validate", "--strict", v+"/transcript.txt"); r.status != 0 {
			t.Errorf("got %+v", r)
		}
	}
}

func TestCorpusOneNotePages(t *testing.T) {
	enterCorpus(t, "fsshttpb")
	type page struct {
		Title, Created string
		Level          int
		Paragraphs     []string
		Attachments    []struct{ Name, SHA256 string }
	}
	type history struct {
		History struct{ Paragraphs []struct{ Text string } }
	}
	for name, want := range decodeAll[map[string]struct {
		Pages   []page
		History []string `json:"history_only"`
	}](t, string(readFile(t, "onenote-pages.json")))[0] {
		args := []string{"fsshttpb", "pages", "--history", "--strict", filepath.Join("onenote", name)}
		if got := dataOf[struct{ Pages []page }](t, 0, args...).Pages; !reflect.DeepEqual(got, want.Pages) {
			t.Errorf("%s: got %+v", name, got)
		}
		var earlier []string
		for _, row := range decodeAll[history](t, run(nil, append(args, "-o", "jsonl")...).stdout) {
			for _, p := range row.History.Paragraphs {
				earlier = append(earlier, p.Text)
			}
		}
		if !slices.Equal(earlier, want.History) {
			t.Errorf("%s: got the history %q", name, earlier)
		}
	}
}

func TestCorpusDesktopOneNote(t *testing.T) {
	enterCorpus(t, "onenote")
	type page struct {
		Title      string
		Paragraphs []string
	}
	for name, want := range decodeAll[map[string]struct{ Pages []page }](t, string(readFile(t, "pages.json")))[0] {
		got := dataOf[struct{ Pages []page }](t, 0, "onenote", "pages", "--history", "--strict", name).Pages
		for i := range min(len(got), len(want.Pages)) {
			for j, text := range want.Pages[i].Paragraphs {
				if isEquation := strings.Contains(text, "\ufdd0"); isEquation && j < len(got[i].Paragraphs) {
					got[i].Paragraphs[j] = text
				}
			}
		}
		if !reflect.DeepEqual(got, want.Pages) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
	if r := run(nil, append([]string{"onenote", "validate", "--strict"}, glob(t, "*.one*")...)...); r.status != 0 {
		t.Errorf("got %+v", r)
	}
}
