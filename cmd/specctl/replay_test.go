package main

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/specctl/specctl/internal/fixture"
)

// writeLogOfHello enters a new folder, with a log that writes "hello" at offset 512.
func writeLogOfHello(t *testing.T) {
	t.Chdir(t.TempDir())
	writeFile(t, "a.hrl", fixture.Log(fixture.Header(1, 512), fixture.WriteAt(512, 0, []byte("hello"))))
}

func withHello(disk []byte) []byte { return slices.Concat(disk[:512], []byte("hello"), disk[517:]) }

// wantApply runs hrl apply on a.hrl, and checks its status and its findings, each as "severity rule".
func wantApply(t *testing.T, args string, status int, findings ...string) result {
	t.Helper()
	r := run(nil, strings.Fields("hrl apply a.hrl -o json "+args)...)
	var got []string
	for _, d := range decodeAll[document[struct{}]](t, r.stdout) {
		for _, f := range d.Findings {
			got = append(got, string(f.Severity)+" "+f.Rule)
		}
	}
	if r.status != status || !slices.Equal(got, findings) {
		t.Errorf("%s: got status %d and %q, want %d and %q\n%s", args, r.status, got, status, findings, r.stderr)
	}
	return r
}

func wantDisk(t *testing.T, path string, want []byte) {
	t.Helper()
	if got := readFile(t, path); !bytes.Equal(got, want) {
		t.Errorf("%s does not hold the %d bytes that it should; it has %d", path, len(want), len(got))
	}
}

func TestALaterDiskIsWrittenInPlaceOnlyWithForce(t *testing.T) {
	t.Chdir(t.TempDir())
	file := func(lsn uint64) fixture.NTFSFile { return fixture.NTFSFile{Record: 16, Folder: 5, Name: "f", LSN: lsn} }
	diskAt := func(lsn uint64) []byte { return fixture.NTFS(9, 32, file(lsn)) }
	writeFile(t, "a.hrl", fixture.Log(fixture.Header(1, 512), fixture.WriteAt(4096+16*1024, 0, fixture.NTFSRecord(file(2)))))

	writeFile(t, "later.img", diskAt(3))
	wantApply(t, "--in-place later.img", 1, "error disk.later")
	wantApply(t, "--in-place later.img --allow-damaged", 1, "error disk.later")
	wantApply(t, "--base later.img --out new.img", 0, "warning disk.later")
	wantDisk(t, "later.img", diskAt(3))
	wantDisk(t, "new.img", diskAt(2))
	wantApply(t, "--in-place later.img --force", 0, "warning disk.later")
	wantDisk(t, "later.img", diskAt(2))

	writeFile(t, "earlier.img", diskAt(1))
	for range 2 { // a replay that has finished can be run again
		wantApply(t, "--in-place earlier.img", 0)
		wantDisk(t, "earlier.img", diskAt(2))
	}
}

func TestWritingToAVHDWarnsOfTheCheckpointBesideIt(t *testing.T) {
	writeLogOfHello(t)
	parent := slices.Concat(make([]byte, 4096), fixture.VHDFooter(4096, 2, 1))
	writeFile(t, "disk.vhd", parent)
	writeFile(t, "unrelated.avhd", fixture.VirtualDisk{Size: 4096, ID: 3, ParentID: 9, ParentPath: "disk.vhd"}.VHD(4096))
	wantApply(t, "--in-place disk.vhd", 0)

	writeFile(t, "disk.vhd", parent)
	writeFile(t, "child.avhd", fixture.VirtualDisk{Size: 4096, ID: 2, ParentID: 1, ParentPath: "disk.vhd"}.VHD(4096))
	wantApply(t, "--base disk.vhd --out new.img", 0)
	wantApply(t, "--in-place disk.vhd --strict", 1, "warning disk.has-checkpoint")
	wantDisk(t, "disk.vhd", parent)
	if r := wantApply(t, "--in-place disk.vhd", 0, "warning disk.has-checkpoint"); !strings.Contains(r.stderr, "child.avhd") {
		t.Errorf("the checkpoint is not named before the writes: %q", r.stderr)
	}
	wantDisk(t, "disk.vhd", withHello(parent))
}

func TestAVolumeThatEndsInTheFooterOfALargerVHDIsRaw(t *testing.T) {
	writeLogOfHello(t)
	volume := slices.Concat(fixture.Fill('v', 4096), fixture.VHDFooter(8192, 2, 1))
	writeFile(t, "volume.img", volume)
	wantApply(t, "--base volume.img --out new.img", 0, "warning disk.read-as-raw")
	wantDisk(t, "new.img", withHello(volume))
	wantApply(t, "--in-place volume.img", 0, "warning disk.read-as-raw")
	wantDisk(t, "volume.img", withHello(volume))
}

func TestFromRawReadsAVirtualDiskAsItsFileAndWritesItOnlyWithForce(t *testing.T) {
	writeLogOfHello(t)
	file := fixture.VirtualDisk{Size: 4096, ID: 1}.VHD(4096)
	writeFile(t, "disk.vhd", file)
	wantApply(t, "--base disk.vhd --out guest.img", 0)
	wantDisk(t, "guest.img", withHello(make([]byte, 4096)))
	wantApply(t, "--base disk.vhd --out file.img --from raw", 0, "warning disk.read-as-raw")
	wantDisk(t, "file.img", withHello(file))
	wantApply(t, "--in-place disk.vhd --from raw", 2)
	wantDisk(t, "disk.vhd", file)
	wantApply(t, "--in-place disk.vhd --from raw --force", 0, "warning disk.read-as-raw")
	wantDisk(t, "disk.vhd", withHello(file))
}

func TestAVHDXWithAWipedFirstSectorIsNotWrittenAsARawDisk(t *testing.T) {
	writeLogOfHello(t)
	guest := fixture.Fill('g', 4096)
	file := fixture.VirtualDisk{Size: len(guest), SectorSize: 512, ID: 1, Sectors: fixture.SectorsOf(guest)}.VHDX()
	clear(file[:512])
	writeFile(t, "disk.img", file)
	for _, flags := range []string{"", "--force", "--from raw"} {
		wantApply(t, "--in-place disk.img "+flags, 2)
		wantDisk(t, "disk.img", file)
	}
	wantApply(t, "--base disk.img --out new.img", 0, "note disk.remark", "note disk.data-write-guid")
	wantDisk(t, "new.img", withHello(guest))
}

func TestALogThatIsGivenTwiceIsCountedOnce(t *testing.T) {
	writeLogOfHello(t)
	writeFile(t, "copy.hrl", readFile(t, "a.hrl"))
	writeFile(t, "disk.img", make([]byte, 4096))
	type totals struct {
		Logs         int
		BytesWritten int `json:"bytes_written"`
	}
	for flag, status := range map[string]int{"--disk": 0, "--base": 1} {
		if got := dataOf[totals](t, status, "hrl", "files", "a.hrl", "copy.hrl", flag, "disk.img"); got != (totals{1, len("hello")}) {
			t.Errorf("%s: got %+v", flag, got)
		}
	}
}
