package inventory

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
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
	return Summary{Format: file.Format, Kind: "several", Text: fmt.Sprint(len(slices.Collect(parts)), " read")}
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
		if _, err := newHolder(path).digest(); errors.Is(err, fs.ErrNotExist) != (path == "missing") {
			t.Errorf("%s: got %v", path, err)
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

// examineFiles writes names and contents in turn into a new working folder, and examines that.
func examineFiles(t *testing.T, e *Examiner, namesAndContents ...string) []Result {
	t.Chdir(t.TempDir())
	for file := range slices.Chunk(namesAndContents, 2) {
		fixture.Must(0, os.WriteFile(file[0], []byte(file[1]), 0o666))
	}
	return examine(e, ".")
}

func TestWhatARowSays(t *testing.T) {
	noPackets := string(fixture.Pcap(fixture.Ethernet, 1<<16, nil))
	packed := fixture.Gzip(fixture.Tar("member", noPackets))
	cutCapture := fixture.Sample("capture.pcap")[:50]
	for _, c := range []struct{ name, data, want string }{ // the state, the kind, and a pattern for the summary
		{"one document", string(knowledge), `ok knowledge 1 read`},
		{"several documents", "client 6100000200\nserver 61\n", `ok several 2 read`},
		{"a damaged document", string(fixture.Sample("crashed.hrl")), `damaged log 1 read; \w.*`},
		{"damage and no document", string(cutCapture), `damaged several [^0;][^;]*`},
		{"no document and no damage", noPackets, `ok several 0 read`},
		{"other text", "some words\n", `unknown none text`},
		{"XML that only mentions a tag", "<a><!-- <syncKnowledge> --></a>", `unknown none XML that holds no sync knowledge`},
		{"no document, in a stream that is cut", string(packed[:len(packed)-4]), `unchecked several [^0].*`},
		{"zeros", "\x00\x00\x00\x00", `unknown none nothing but zeros`},
		{"a sealed archive", "7z\xbc\xaf\x27\x1c", `unreadable none [^;]*7z archive.*`},
	} {
		r := examineFiles(t, &Examiner{}, "file", c.data)[0]
		got := fmt.Sprint(r.State, " ", *cmp.Or(r.Kind, new("none")), " ", r.Summary)
		if !regexp.MustCompile("^" + c.want + "$").MatchString(got) {
			t.Errorf("%s: got %q", c.name, got)
		}
	}
}

func TestTheFilesOfARingBufferAreReadAsOneCapture(t *testing.T) {
	call := fixture.Ask(fixture.URL, fixture.Query())
	packets := fixture.Connection(50000, 0, call[:100], "", call[100:], fixture.Reply(fixture.URL, fixture.Saved()))
	cut := 1 + slices.IndexFunc(packets, func(p fixture.Packet) bool { return len(p.Data) > 0 })
	first, second := fixture.Pcap(fixture.Ethernet, 1<<16, packets[:cut]), fixture.Pcap(fixture.Ethernet, 1<<16, packets[cut:])
	var got []string
	for _, r := range examineFiles(t, &Examiner{}, "1.pcap", string(first), "2.pcap", string(second)) {
		got = append(got, fmt.Sprint(r.State, " ", r.Summary))
	}
	if want := []string{"ok 0 read", "ok 2 read"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestOnlyWorkThatCannotWaitIsDoneAtOnce(t *testing.T) {
	capture, large := string(fixture.Sample("capture.pcap")), strings.Repeat("\xff", 2<<20)
	archive := fixture.Tar("a", "\xff", "1.pcap", capture, "2.pcap", capture, "b", "\xff", "large", large)
	var done []string
	e := &Examiner{Summarize: countDocuments, Then: func(_ formats.Part, r Result) { done = append(done, r.Source) }}
	var work []func() []Result
	for file := range e.Walker.Linked(e.Containers().Input(input.FromStream("tar", bytes.NewReader(fixture.Gzip(archive))))) {
		work = append(work, e.Prepare(file))
	}
	for _, do := range work {
		if r := do()[0]; r.SHA256 == nil {
			t.Errorf("%s: got %s", r.Source, r.Summary)
		}
	}
	if want := []string{"tar!1.pcap", "tar!2.pcap", "tar!large", "tar!a", "tar!b"}; !slices.Equal(done, want) {
		t.Errorf("got %q", done)
	}
}

func TestAReportCanReadAStreamAgain(t *testing.T) {
	const moreThanASpoolKeeps = 10 << 20
	filler := fixture.PacketBlock(make([]byte, 32<<10), 0)
	capture := fixture.Join(fixture.PcapngStart(1), bytes.Repeat(filler, moreThanASpoolKeeps/len(filler)))
	var again []byte
	leaveItToTheHash := func(formats.Part, iter.Seq[formats.Part]) Summary { return Summary{} }
	e := &Examiner{Summarize: leaveItToTheHash, Then: func(file formats.Part, _ Result) { again, _ = io.ReadAll(file.Input.Stream()) }}
	for file := range e.Containers().Input(input.FromStream("pipe", bytes.NewReader(capture))) {
		e.Prepare(file)()
	}
	if !bytes.Equal(again, capture) {
		t.Errorf("got %d bytes of %d", len(again), len(capture))
	}
}

func TestEachByteCountsOnceTowardsProgress(t *testing.T) {
	e, log := &Examiner{}, fixture.Sample("monday.hrl")
	examineFiles(t, e, "log", string(log), "words", "some words")
	if got, want := e.Bytes.Load(), int64(len(log)+len("some words")); got != want {
		t.Errorf("got %d, want %d", got, want)
	}
	read := readCounter{total: new(atomic.Int64)}
	read.Reach(10)
	read.Add(5)
	if got := read.total.Load(); got != 15 {
		t.Errorf("got %d", got)
	}
}

func TestOnlyAPartOfAFileHasAHolder(t *testing.T) {
	for _, r := range examineFiles(t, &Examiner{}, "plain", "words", "zip", string(fixture.ZIP("member", "words"))) {
		if isPart := strings.Contains(r.Source, "!"); (r.Holder != nil) != isPart {
			t.Errorf("%s: got %+v", r.Source, r.Holder)
		}
	}
}
