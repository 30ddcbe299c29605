//go:build linux

package main

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// TestLimitsHoldUnderACapOnMemory runs each command with 256 MiB of address space for data.
func TestLimitsHoldUnderACapOnMemory(t *testing.T) {
	folder := t.TempDir()
	if err := os.CopyFS(folder, os.DirFS(samples)); err != nil {
		t.Fatal(err)
	}
	// Members of a gzip stream may follow one another, so 600 MiB of spaces are quick to make.
	member := func(text string) string {
		var b strings.Builder
		w := gzip.NewWriter(&b)
		_, _ = io.WriteString(w, text)
		w.Close()
		return b.String()
	}
	bomb := "HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\n" + member("<SubResponse>") + strings.Repeat(member(strings.Repeat(" ", 1<<20)), 600)
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	_, _ = w.CreateRaw(&zip.FileHeader{Name: "raw/1_s.txt", Method: zip.Deflate, UncompressedSize64: 1 << 40})
	w.Close()
	for name, data := range map[string][]byte{"bomb.http": []byte(bomb), "bomb.saz": archive.Bytes()} {
		if err := os.WriteFile(filepath.Join(folder, name), data, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	const request = "0c000b009ccf29f33994069b06020000"
	for command, want := range map[string]string{
		"truncate -s 3G query.bin; specctl fsshttpb decode query.bin":                              "2: past a limit",
		"truncate -s 100G save.bin; specctl fsshttpb validate save.bin@0":                          "0: ok",
		"truncate -s 100G monday.hrl; specctl hrl validate monday.hrl":                             "0: trailing-bytes",
		"cat download.bin /dev/zero | specctl inspect --max-size 300M":                             "2: --max-size raises it",
		"specctl inspect /dev/zero":                                                                "2: none of the five",
		"yes | specctl negentropy fingerprint":                                                     "2: line 1",
		"yes 00 | specctl hrl dump":                                                                "2: not a Hyper-V",
		"(cat laptop.fsvca; head -c 400M /dev/zero; cat laptop.fsvca) | specctl carve":             "0: 2 hits",
		"specctl inspect bomb.http --max-size 400M":                                                "2: the inflated body is larger",
		"specctl inspect bomb.saz":                                                                 "2: the member is larger",
		"(echo " + request + "; yes ce040000 | head -999) | specctl inspect":                       "2: more than 256 deep",
		"specctl inspect --hex " + request + "1200feff80ffffffffffffff7f":                          "1: fsshttpb.truncated",
		"(echo '<syncKnowledge>'; yes '<a>' | head -999) | specctl inspect":                        "2: more than 256 deep",
		"(head -c 23 server.fsvca; printf '\\377\\377\\377\\377') | specctl fsvca decode":          "1: fsvca.truncated",
		"specctl negentropy decode --hex 61000002ffffffffffffff7f":                                 "1: negentropy.truncated",
		"(echo 61; yes 80010000 | head -5000) | specctl negentropy validate | tail -4":             "0: 4900 more",
		"specctl inspect every-request.bin > /dev/full":                                            "2: no space left",
		"specctl hrl apply tuesday.hrl --out /dev/full":                                            "2: no space left",
		"ulimit -f 4; specctl hrl apply tuesday.hrl --out new.img; ls -A | grep -c -e new -e part": "1: file too large\n0\n",
		"specctl hrl dump tuesday.hrl -o hexdump --full 2>&1 | head -1 | wc -l":                    "0: 1\n",
		"truncate -s 8G sunday.img; specctl hrl apply tuesday.hrl --base sunday.img --out sparse.img && test $(du -k sparse.img | cut -f1) -lt 1000": "0: applied",
	} {
		cmd := exec.Command("bash", "-c", "ulimit -d 262144; "+command)
		cmd.Dir = folder
		said, err := cmd.CombinedOutput()
		if status, text, _ := strings.Cut(want, ": "); strconv.Itoa(exitStatus(err)) != status || !strings.Contains(string(said), text) {
			t.Errorf("%s: got %v, %.600s", command, err, said)
		}
	}
}
