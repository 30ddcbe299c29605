package main

import (
	"archive/zip"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

type fieldRow struct {
	Path, Source   string
	Offset, Length int
}

// packedSamples returns a folder with the samples, and with some of them again in an archive.
func packedSamples(t *testing.T) string {
	folder := t.TempDir()
	if err := os.CopyFS(folder, os.DirFS(samples)); err != nil {
		t.Fatal(err)
	}
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for name, sample := range map[string]string{
		"a": "capture.pcap", "b/c#1.saz": "capture.saz", "log": "transcript.txt", "log#2.txt": "scopes.csv", "d.sdf": "laptop.sdf",
	} {
		member, _ := archive.Create(name)
		_, _ = member.Write(readFile(t, samples, sample))
	}
	if err := cmp.Or(archive.Close(), os.WriteFile(filepath.Join(folder, "case.zip"), packed.Bytes(), 0o666)); err != nil {
		t.Fatal(err)
	}
	return folder
}

// wantSourcesBack checks that each document under a folder comes again from its source, and that cat has its bytes.
func wantSourcesBack(t *testing.T, folder string) {
	for line := range strings.Lines(run(nil, "inspect", folder, "-o", "json").stdout) {
		var doc struct {
			Source string
			Data   struct{ Kind string }
		}
		_ = json.Unmarshal([]byte(line), &doc)
		if doc.Data.Kind == "unreadable" || doc.Data.Kind == "empty" {
			continue
		}
		if again := run(nil, "inspect", doc.Source, "-o", "json"); !slices.Contains(slices.Collect(strings.Lines(again.stdout)), line) {
			t.Errorf("%s: got %.300s%s\nwant %.300s", doc.Source, again.stdout, again.stderr, line)
		}
		fields := decodeAll[fieldRow](t, run(nil, "inspect", doc.Source, "-o", "fields").stdout)
		if n := len(fields); n > 0 && fields[0].Source == fields[n-1].Source {
			want := fields[n-1].Offset + fields[n-1].Length - fields[0].Offset
			if got := run(nil, "cat", doc.Source); len(got.stdout) != want {
				t.Errorf("%s: cat gives %d bytes, want %d: %s", doc.Source, len(got.stdout), want, got.stderr)
			}
		}
	}
}

func TestEverySourceIsAnInput(t *testing.T) {
	t.Parallel()
	folder := packedSamples(t)
	wantSourcesBack(t, folder)
	// The envelope of an answer over several inputs lists them, and is no source itself.
	const sources = `.data, .findings, .left_out | .. | objects | .source // empty`
	stores := "fsvca status " + filepath.Join(folder, "laptop.sdf") + " " + filepath.Join(folder, "server.sdf")
	for _, command := range []string{"scan " + folder, "fsshttpb timeline " + folder, stores, "fsshttpb extract --out " + t.TempDir() + " " + folder} {
		printed := run(nil, append(strings.Fields(command), "-r", "--jq", sources)...).stdout
		if printed == "" {
			t.Errorf("%s prints no source", command)
		}
		for _, source := range slices.Compact(strings.Split(strings.TrimSpace(printed), "\n")) {
			if r := run(nil, "scan", source); r.status == 2 {
				t.Errorf("%s prints %s: %s", command, source, r.stderr)
			}
		}
	}
}

func TestAFieldIsTheSameInEveryOutput(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"query.bin", "tuesday.hrl", "laptop.fsvca", "answer.neg"} {
		path, whole := filepath.Join(samples, name), readFile(t, samples, name)
		all := decodeAll[fieldRow](t, run(nil, "inspect", path, "-o", "fields").stdout)
		for i := 0; i < len(all); i += 7 {
			group, _, _ := strings.Cut(all[i].Path, ".")
			for _, wanted := range []string{all[i].Path, group} {
				var rows []fieldRow
				var data []byte
				for _, f := range all {
					if f.Path != wanted && !strings.HasPrefix(f.Path, wanted+".") {
						continue
					}
					if len(rows) == 0 || rows[len(rows)-1].Offset != f.Offset || rows[len(rows)-1].Length == 0 { // bit fields share theirs
						data = append(data, whole[f.Offset:][:f.Length]...)
					}
					rows = append(rows, f)
				}
				if got := decodeAll[fieldRow](t, run(nil, "inspect", path, "-o", "fields", "--field", wanted).stdout); !slices.Equal(got, rows) {
					t.Errorf("%s, %s: got %v, want %v", name, wanted, got, rows)
				}
				if got := run(nil, "cat", path, "--field", wanted); got.stdout != string(data) || got.status != 0 {
					t.Errorf("%s, %s: cat gives %+v, want %x", name, wanted, got, data)
				}
			}
		}
	}
}

func TestEachRowOfScanHasTheHashOfItsFileOnDisk(t *testing.T) {
	t.Parallel()
	folder := packedSamples(t)
	type row struct {
		Source, File string
		Sum          string `json:"file_sha256"`
	}
	for _, r := range decodeAll[row](t, run(nil, "scan", folder, "-o", "jsonl").stdout) {
		onDisk, _, _ := strings.Cut(r.Source, "!")
		if sum := sha256.Sum256(readFile(t, onDisk)); r.File != onDisk || r.Sum != hex.EncodeToString(sum[:]) {
			t.Errorf("got %+v", r)
		}
	}
	query := readFile(t, samples, "query.bin")
	if r := run(query, "scan", "-o", "jsonl", "-r", "--jq", `.file + .file_sha256`); r.stdout != fmt.Sprintf("-%x\n", sha256.Sum256(query)) {
		t.Errorf("got %+v", r)
	}
}

func TestCorpusSourcesAreInputs(t *testing.T) {
	enterCorpus(t, "fsvca")
	wantSourcesBack(t, ".")
}

func TestCatTellsOfDataThatFailsItsChecksum(t *testing.T) {
	const firstWrite = 4224
	log := readFile(t, samples, "monday.hrl")
	log[firstWrite] ^= 1
	if r := run(log, "cat", "--field", "block[1].data[0]"); r.status != 1 || r.stdout != string(log[firstWrite:][:1024]) {
		t.Errorf("got %+v", r)
	}
}

// samplePackets returns the header of the sample capture, and each of its packets with its own header.
func samplePackets(t *testing.T) (header []byte, packets [][]byte) {
	const headerSize, recordSize, lengthAt = 24, 16, 8
	capture := readFile(t, samples, "capture.pcap")
	for rest := capture[headerSize:]; len(rest) > 0; {
		size := recordSize + binary.LittleEndian.Uint32(rest[lengthAt:])
		packets, rest = append(packets, rest[:size]), rest[size:]
	}
	return capture[:headerSize], packets
}

func TestCatTellsOfZerosThatStandForALostPacket(t *testing.T) {
	header, packets := samplePackets(t)
	const insideTheDownload = 7
	packets = slices.Delete(packets, insideTheDownload, insideTheDownload+1)
	if r := run(slices.Concat(header, slices.Concat(packets...)), "cat", "--", "-!packet7#1"); r.status == 0 || !strings.Contains(r.stderr, "fsshttp.gap") {
		t.Errorf("got status %d and %s", r.status, r.stderr)
	}
}

func TestARingBufferIsOneCaptureToItsSourcesAndItsReport(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	header, packets := samplePackets(t)
	for i, some := range slices.Collect(slices.Chunk(packets, 7)) {
		name := filepath.Join(folder, fmt.Sprintf("ring_%d.pcap", i+8))
		if err := os.WriteFile(name, slices.Concat(header, slices.Concat(some...)), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	wantSourcesBack(t, folder)
	r := run(nil, "scan", folder, "-o", "html")
	if !strings.Contains(r.stdout, "4 events, 3 versions") || strings.Contains(r.stdout, "no response") || strings.Contains(r.stdout, `<li class="error">`) {
		t.Errorf("the report has another timeline, or an error: %s", r.stderr)
	}
}

func TestCatWritesNothingOfADocumentThatItCouldNotMeasure(t *testing.T) {
	if r := run(nil, "cat", filepath.Join(samples, "evidence.img@1000"), "--max-size", "100"); r.status != 2 || r.stdout != "" {
		t.Errorf("got status %d and %d bytes", r.status, len(r.stdout))
	}
}

func TestASourceInADamagedArchiveComesWithThatDamage(t *testing.T) {
	whole := readFile(t, samples, "capture.saz")
	cut := whole[:len(whole)-300] // in its directory
	for _, source := range []string{"-!raw/2_c.txt", "-!raw/2_c.txt#1"} {
		if r := run(cut, "inspect", "-o", "json", "--", source); r.status != 1 || !strings.Contains(r.stdout, `"kind":"request"`) {
			t.Errorf("%s: got %+v", source, r)
		}
		if r := run(cut, "cat", "--", source); r.status != 1 || r.stdout != run(whole, "cat", "--", source).stdout {
			t.Errorf("%s: cat gives %+v", source, r)
		}
	}
}
