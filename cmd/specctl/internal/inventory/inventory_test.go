package inventory

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"io"
	"iter"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
)

var knowledge = fixture.Sample("laptop.fsvca")

func countDocuments(file formats.Part, parts iter.Seq[formats.Part]) Summary {
	return Summary{Format: file.Format, Text: fmt.Sprint(len(slices.Collect(parts)), " read")}
}

func examine(e *Examiner, path string) (results []Result) {
	if e.Summarize == nil {
		e.Summarize = countDocuments
	}
	containers := e.Containers()
	containers.Stdin = strings.NewReader(fmt.Sprintf("a,0x%x\nb,0x%[1]x\n", knowledge))
	for file := range e.Walker.Linked(containers.Path(path)) {
		results = append(results, e.Prepare(file)()...)
	}
	return results
}

func TestEachFileHasItsStateAndItsHashes(t *testing.T) {
	log := fixture.Sample("crashed.hrl")
	t.Chdir(t.TempDir())
	files := map[string][]byte{
		"table": fmt.Appendf(nil, "a,0x%x\nb,0x%[1]x\n", knowledge), "log": log, "words": []byte("some words\n"),
		"xml": []byte("<a>&lt;syncKnowledge </a>"), "-": []byte("not the pipe"),
		"messages": []byte("client 6100000200\nserver 61\n"),
	}
	names := map[string]string{"": "none"}
	for name, data := range files {
		names[fmt.Sprintf("%x", sha256.Sum256(data))] = name
		if err := os.WriteFile(name, data, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	names[fmt.Sprintf("%x", sha256.Sum256(knowledge))], names[fmt.Sprintf("%x", sha256.Sum256([]byte{0x61}))] = "value", "message"
	for path, want := range map[string]string{ // the state and format, and whose the two hashes are
		"log":         "damaged hrl log log",
		"words":       "unknown none words words",
		"xml":         "unknown none xml xml",
		"table":       "ok fsvca value table",
		"messages#2":  "ok negentropy message messages",
		"-":           "ok fsvca value none",
		"missing":     "unreadable none none none",
		"table!line9": "unreadable none none table",
	} {
		r, none := examine(&Examiner{}, path)[0], new("none")
		own, file := cmp.Or(names[*cmp.Or(r.SHA256, new(""))], "none"), cmp.Or(names[*cmp.Or(r.FileSHA256, new(""))], "none")
		if got := fmt.Sprint(r.State, " ", *cmp.Or(r.Format, none), " ", own, " ", file); got != want || (r.File == nil) != (path == "missing") {
			t.Errorf("%s: got %s", path, got)
		}
	}
}

func TestOnlyLeavesOtherFormatsWithoutARow(t *testing.T) {
	t.Chdir(fixture.SampleDir())
	for path, want := range map[string]bool{"monday.hrl": false, "query.bin": true, "missing": false} {
		if got := examine(&Examiner{Only: []string{"hrl"}}, path)[0].IsUnwanted; got != want {
			t.Errorf("%s: got %v", path, got)
		}
	}
}

func TestAReportGetsEveryFindingWhileTheFileIsOpen(t *testing.T) {
	t.Chdir(fixture.SampleDir())
	var rules []string
	then := func(file formats.Part, r Result) {
		for _, f := range r.Findings {
			rules = append(rules, f.Rule)
		}
		if _, err := file.Input.ReadAt(make([]byte, 8), 0); err != nil {
			t.Error(err)
		}
	}
	examine(&Examiner{Then: then}, "crashed.hrl")
	if want := []string{"hrl.unclosed", "hrl.recovered", "hrl.unowned-bytes"}; !slices.Equal(rules, want) {
		t.Errorf("got %v", rules)
	}
}

func TestAFileInAnArchiveHasTheHashOfTheArchive(t *testing.T) {
	capture := fixture.Sample("capture.pcap")
	packed := fixture.Gzip(fixture.Tar("1.pcap", string(capture), "2.xml", "<a><syncKnowledge-x/></a>"))
	t.Chdir(t.TempDir())
	fixture.Must(0, os.WriteFile("case", packed, 0o666))
	results := examine(&Examiner{}, "case")
	if r := results[0]; r.Summary != "5 read" || *r.FileSHA256 != fmt.Sprintf("%x", sha256.Sum256(packed)) || r.Holder.Size != int64(len(packed)) {
		t.Errorf("got %+v", r)
	}
	if r := results[1]; r.Format != nil || r.Holder != results[0].Holder {
		t.Errorf("got %+v", r)
	}
}

func TestAPipeIsNotReadAgainForItsHash(t *testing.T) {
	t.Chdir(t.TempDir())
	fixture.Must(0, os.WriteFile("-", []byte("a file of that name"), 0o666))
	for _, path := range []string{"-", os.DevNull} {
		if got, err := newHolder(path).digest(); (got != nil || err != nil) && runtime.GOOS != "windows" {
			t.Errorf("%s: got %+v", path, got)
		}
	}
}

func TestAFileThatFailsWhileItIsHashedIsUnreadable(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, path := range []string{"missing", "."} { // one cannot be opened, and the other cannot be read
		r := Result{Account: ledger.Policy{}.Open("a!b")}
		r.hash(formats.Part{File: path}, newHolder(path))
		if r.FileSHA256 != nil || r.Holder != nil || r.Account.State() != ledger.Unreadable {
			t.Errorf("%s: got %+v", path, r)
		}
	}
}

// endingWith returns an input that gives data, and then err in place of its end.
func endingWith(data []byte, err error) *input.Input {
	return input.FromStream("stream", io.MultiReader(bytes.NewReader(data), iotest.ErrReader(err)))
}

func TestAnErrorWhileHashingIsEnteredUnlessItIsKnown(t *testing.T) {
	damage := cutStream(t)
	lost := container.Trouble(endingWith(nil, nil), damage)
	failed := container.Trouble(endingWith(nil, nil), fixture.ErrDisk)
	for name, c := range map[string]struct {
		before  formats.Part
		err     error
		state   ledger.State
		cause   error
		summary string
	}{
		"damage":                    {formats.Part{}, damage, ledger.Damaged, damage, ""},
		"a read error":              {formats.Part{}, fixture.ErrDisk, ledger.Unreadable, fixture.ErrDisk, ""},
		"the same damage":           {lost, damage, ledger.Damaged, damage, "kept"},
		"the same read error":       {failed, fixture.ErrDisk, ledger.Unreadable, fixture.ErrDisk, "kept"},
		"a read error after damage": {lost, fixture.ErrDisk, ledger.Unreadable, fixture.ErrDisk, ""},
	} {
		r := Result{ScanRow: ScanRow{Summary: "kept"}, Account: ledger.Policy{}.Open("stream")}
		r.Account.Enter(c.before)
		data := bytes.Repeat([]byte{0xff}, 2*input.HeadSize)
		for file := range new(Examiner).Containers().Input(endingWith(data, c.err)) {
			r.hashInput(file.Input)
		}
		if r.SHA256 != nil || r.Account.State() != c.state || r.Account.Cause() != c.cause.Error() || r.Summary != c.summary {
			t.Errorf("%s: got %s, %q and %q", name, r.Account.State(), r.Account.Cause(), r.Summary)
		}
	}
}

// cutStream returns the error with which a compressed stream ends when it is cut short.
func cutStream(t *testing.T) (err error) {
	packed := fixture.Gzip(make([]byte, 1<<20))
	for file := range new(Examiner).Containers().Input(input.FromStream("cut", bytes.NewReader(packed[:len(packed)-4]))) {
		_, err = file.Input.End(input.NoLimit)
	}
	if err == nil {
		t.Fatal("the stream has ended well")
	}
	return err
}

func TestAFaultIsFoundAfterTheSummaryHasSeenEnough(t *testing.T) {
	t.Chdir(t.TempDir())
	fixture.Must(0, os.WriteFile("log", []byte("client 6100000200\nserver 61\nclient 61000002\n"), 0o666))
	firstOnly := func(_ formats.Part, parts iter.Seq[formats.Part]) Summary {
		for range parts {
			break
		}
		return Summary{}
	}
	if r := examine(&Examiner{Summarize: firstOnly}, "log")[0]; r.State != ledger.Damaged {
		t.Errorf("got %s", r.State)
	}
}
