package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestContainerScripts runs the transcripts in testdata/containers, which have commands to pack and damage files.
func TestContainerScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:   "testdata/containers",
		Setup: func(env *testscript.Env) error { return os.CopyFS(env.WorkDir, os.DirFS(samples)) },
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status": wantStatus, "gzip": gzipFile, "zip": zipFiles, "tar": tarFiles, "cut": cutFile, "flip": flipByte, "join": joinFiles,
		},
	})
}

// wantStatus is "status N COMMAND...".
func wantStatus(ts *testscript.TestScript, _ bool, args []string) {
	if got := exitStatus(ts.Exec(args[1], args[2:]...)); strconv.Itoa(got) != args[0] {
		ts.Fatalf("got status %d, want %s", got, args[0])
	}
}

func save(ts *testscript.TestScript, name string, data []byte) {
	ts.Check(os.WriteFile(ts.MkAbs(name), data, 0o644))
}

// gzipFile is "gzip OUT FILE".
func gzipFile(ts *testscript.TestScript, _ bool, args []string) {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, err := io.WriteString(w, ts.ReadFile(args[1]))
	ts.Check(errors.Join(err, w.Close()))
	save(ts, args[0], b.Bytes())
}

// zipFiles is "zip OUT FILE...". The members are stored, so that their offsets do not change.
func zipFiles(ts *testscript.TestScript, _ bool, args []string) {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for _, name := range args[1:] {
		member, err := w.CreateHeader(&zip.FileHeader{Name: name})
		ts.Check(err)
		_, err = io.WriteString(member, ts.ReadFile(name))
		ts.Check(err)
	}
	ts.Check(w.Close())
	save(ts, args[0], b.Bytes())
}

// tarFiles is "tar OUT FILE...".
func tarFiles(ts *testscript.TestScript, _ bool, args []string) {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for _, name := range args[1:] {
		content := ts.ReadFile(name)
		ts.Check(w.WriteHeader(&tar.Header{Name: name, Size: int64(len(content))}))
		_, err := io.WriteString(w, content)
		ts.Check(err)
	}
	ts.Check(w.Close())
	save(ts, args[0], b.Bytes())
}

// joinFiles is "join OUT FILE...".
func joinFiles(ts *testscript.TestScript, _ bool, args []string) {
	var data []byte
	for _, name := range args[1:] {
		data = append(data, ts.ReadFile(name)...)
	}
	save(ts, args[0], data)
}

// placeIn returns a file's bytes and an offset in them, which counts from the end if it is negative.
func placeIn(ts *testscript.TestScript, name, offset string) ([]byte, int) {
	data := []byte(ts.ReadFile(name))
	at, err := strconv.Atoi(offset)
	ts.Check(err)
	if at < 0 {
		at += len(data)
	}
	return data, at
}

// cutFile is "cut OUT FILE OFFSET".
func cutFile(ts *testscript.TestScript, _ bool, args []string) {
	data, at := placeIn(ts, args[1], args[2])
	save(ts, args[0], data[:at])
}

// flipByte is "flip OUT FILE OFFSET".
func flipByte(ts *testscript.TestScript, _ bool, args []string) {
	data, at := placeIn(ts, args[1], args[2])
	data[at] ^= 1
	save(ts, args[0], data)
}

func TestAStateFileMayHaveAByteOrderMarkOrBeUTF16(t *testing.T) {
	plain := readFile(t, samples, "replica.json")
	wide := []byte{0xff, 0xfe}
	for _, c := range plain {
		wide = append(wide, c, 0)
	}
	want := run(plain, "fsvca", "replica", "knowledge", "-", "--out", "-")
	for _, state := range [][]byte{wide, wide[2:], append([]byte("\ufeff"), plain...)} {
		if got := run(state, "fsvca", "replica", "knowledge", "-", "--out", "-"); got != want || got.status != 0 {
			t.Errorf("got %+v", got)
		}
	}
}

func TestScanKeepsItsOrderAndHashesEachFile(t *testing.T) {
	t.Chdir(t.TempDir())
	kinds := []string{"monday.hrl", "query.bin", "overrides.xml", "put-response.txt", "sunday.img"}
	var want []string
	for i := range 300 {
		name, data := fmt.Sprintf("%03d", i), readFile(t, samples, kinds[i%len(kinds)])
		want = append(want, fmt.Sprintf("%s %d %x", name, len(data), sha256.Sum256(data)))
		if err := os.WriteFile(name, data, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	r := run(nil, "scan", ".", "-o", "jsonl", "-r", "--jq", `"\(.source) \(.size) \(.sha256)"`)
	if r.status != 0 || r.stdout != strings.Join(want, "\n")+"\n" {
		t.Fatalf("got %+v", r)
	}
}

func TestAFileIsTheSameNamedOrWalked(t *testing.T) {
	amongSamples(t)
	for name, text := range map[string]string{
		"empty": "", "word": "Shopping\nmilk, eggs", "date": "2024-01-15 a note", "array.c": "int a[] = {0x100};",
		"front.md": "---\ntitle: Content-Type\n---\n", "package.json": `{"keywords":["log"]}`, "zeros": "\x00\x00",
	} {
		if err := os.WriteFile(name, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	_ = os.Symlink("nowhere", "link") // where there are links
	names, _ := filepath.Glob("*")
	rows := func(r result) []string { return slices.Sorted(strings.Lines(r.stdout)) }
	walked, named := run(nil, "scan", ".", "-o", "jsonl"), run(nil, append([]string{"scan", "-o", "jsonl"}, names...)...)
	if !slices.Equal(rows(walked), rows(named)) || walked.status != named.status || len(rows(named)) < len(names) {
		t.Errorf("walked: %+v\nnamed: %+v", walked, named)
	}
}

// The warning about each offset is given while other files are being examined.
func TestScanWarnsOfOffsetsWithoutARace(t *testing.T) {
	amongSamples(t)
	r := run(nil, append([]string{"scan"}, slices.Repeat([]string{"evidence.img@0003602"}, 200)...)...)
	if r.status != 0 || strings.Count(r.stderr, "ambiguous") != 200 {
		t.Errorf("got status %d: %.300s", r.status, r.stderr)
	}
}

func TestCorpusScan(t *testing.T) {
	enterCorpus(t, ".")
	for _, f := range dataOf[struct {
		Files []struct{ Source, State string }
	}](t, 1, "scan", ".").Files {
		source := filepath.ToSlash(f.Source)
		isOurs := regexp.MustCompile(`^fsshttpb/(cache|made|onenote|spec|wire)/|^fsvca/.*/|\.hrl$|/messages/|/valid/`)
		if (f.State == "damaged") != strings.Contains(source, "/invalid/") ||
			isOurs.MatchString(source) && f.State != "ok" {
			t.Errorf("%s is %s", f.Source, f.State)
		}
	}
}
