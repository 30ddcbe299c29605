package inventory

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"iter"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
)

func countDocuments(file formats.Part, parts iter.Seq[formats.Part]) Summary {
	return Summary{Format: file.Format, Text: fmt.Sprint(len(slices.Collect(parts)), " read")}
}

func examine(e *Examiner, path string) (results []Result) {
	e.Summarize = countDocuments
	containers := e.Containers()
	containers.Stdin = strings.NewReader(fmt.Sprintf("a,0x%x\nb,0x%[1]x\n", fixture.Sample("laptop.fsvca")))
	for file := range e.Walker.Linked(containers.Path(path)) {
		results = append(results, e.Prepare(file)()...)
	}
	return results
}

func TestEachFileHasItsStateAndItsHashes(t *testing.T) {
	t.Chdir(t.TempDir())
	knowledge, log := fixture.Sample("laptop.fsvca"), fixture.Sample("crashed.hrl")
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
		os.DevNull:    "unknown none none none",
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
