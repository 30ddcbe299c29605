package container_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/container"
)

func inFolder(t *testing.T, files map[string][]byte) {
	t.Helper()
	t.Chdir(t.TempDir())
	tree := fstest.MapFS{}
	for name, data := range files {
		tree[name] = &fstest.MapFile{Data: data}
	}
	Must(0, os.CopyFS(".", tree))
}

func TestASourceIsAnInput(t *testing.T) {
	inner, text := ZIP("c", "three", "d", "four"), row("one")+row("two")
	zip := ZIP("a", "one two", "a#2", "odd", "b", string(inner), "b@1", "exact", "e", "", "e", "again", "t", text)
	inFolder(t, map[string][]byte{
		"z": zip, "t": Gzip(Tar("a", "one", "b", string(inner))), "s": ZIP("raw/1", "one", "b", "two"), "p": []byte("plain"),
		"p#1": []byte("own"), "j": Join(ZIP("a", "one"), Tar("m", "slack")), "n": []byte(heading + "a,NULL\nb,NULL\n"), "d/x": nil,
		"g": Gzip([]byte("one two")),
	})
	w := searcher
	w.Owner, w.Exclude = ownsRaw, []string{"a"}
	w.Values = &container.Values{Formats: toys, Nulls: true}
	raw, stored, shallow := w, w, w
	raw.Raw, stored.Stored, shallow.Shallow = true, true, true
	for _, c := range []struct {
		walker     container.Walker
		name, want string
	}{
		{w, "z!a", "z!a=one"},
		{w, "z!a@4", "z!a@4=two"},
		{w, "z!b", "z!b!c=three, z!b!d=four"},
		{w, "z!b!d", "z!b!d=four"},
		{w, "z!b@0", "z!b@0=PK"},
		{w, "z!e~2", "z!e~2=again"},
		{w, "z!a#2", "z!a#2=odd"},
		{w, "z!a#1", "z!a#1=one"},
		{w, "z!t!line2", "z!t!line2=two"},
		{w, "z!t!line2@17", "z!t!line2@17=wo"},
		{w, "z!t!line2#1", "z!t!line2#1=two"},
		{w, "z!x", "z!x not found"},
		{w, "z!b!x", "z!b!x not found"},
		{w, "t!a", "t!a=one"},
		{w, "t!b!c", "t!b!c=three"},
		{w, "j!a", "j!a=one"},
		{w, "n!line3", "n!line3 null"},
		{w, "g@4", "g@4=two"},
		{w, "p@2", "p@2=ain"},
		{w, "p#1", "p#1=own"},
		{w, "p#2", "p#2=plain"},
		{w, "p@2#1", "p@2#1=ain"},
		{w, "s!b", "s!b=two"},
		{w, "s!raw/1", "s!raw/1 for owner"},
		{w, "s!raw/1#2", "s!raw/1#2 for owner"},
		{w, "s!raw/1@1", "s!raw/1@1=ne"},
		{w, "d!x", "d!x failed"},
		{w, "absent!a", "absent!a failed"},
		{stored, "s!raw/1", "s!raw/1=one"},
		{stored, "s!raw/1#2", "s!raw/1#2 for owner"},
		{raw, "s!raw/1", "s!raw/1=one"},
		{raw, "z!b", "z!b=PK"},
		{raw, "p#2", "p#2 not found"},
		{shallow, "z!b", "z!b=PK"},
		{shallow, "z!b!c", "z!b!c=three"},
		{shallow, "z!t", "z!t=k"},
	} {
		if got := describe(c.walker.Path(c.name)); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
	w.Stdin = bytes.NewReader(zip)
	if got := describe(w.Path("-!b!c")); got != "-!b!c=three" {
		t.Errorf("standard input: got %q", got)
	}
	// What is named is no member. A document is left to the decoder of the file that it is in.
	for name, want := range map[string]string{"z!a": "z!a  z false", "z!a#1": "z!a z!a#1 z false", "s!raw/1": "s s!raw/1 s false"} {
		var got string
		for part := range w.Path(name) {
			got += fmt.Sprint(part.Input.Name, " ", part.Input.Only, " ", part.File, " ", part.Member || part.Input.Member)
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
	for source, want := range map[string]string{"z!b!c": "z", "p#1": "", "p#1#2": "p#1", "z@4!a": "z@4", "z": "", "d!x": "", "!a": ""} {
		if got, found := container.OuterFile(source); got != want || found != (want != "") {
			t.Errorf("the file of %s: got %q, %v", source, got, found)
		}
	}
}

func TestASourceEnclosesOnlyWhatFollowsASeparator(t *testing.T) {
	for inner, want := range map[string]bool{"a#1!b": true, "a#1#2": true, "a#1": false, "a#10": false, "a": false, "b#1#2": false} {
		if container.Encloses("a#1", inner) != want {
			t.Errorf("%s: want %v", inner, want)
		}
	}
}

func TestAMissingSourceOffersThoseThatAreThere(t *testing.T) {
	for want, others := range map[string][]string{"f holds nothing of that name": nil, "it has f#1 f#2": {"f#1", "f#2"}} {
		if err := (&container.NotFoundError{File: "f", Others: others}); !strings.HasSuffix(err.Error(), want) {
			t.Errorf("got %q", err)
		}
	}
}

func TestWhatVanishesFromAFolderHasFailed(t *testing.T) {
	inFolder(t, map[string][]byte{"case/a": nil, "case/b/x": nil, "case/c": nil, "case/d": nil, "case/e": []byte("one")})
	w := container.Walker{Skip: func(path string) bool { // the folder has been listed by now
		Must(0, os.RemoveAll("case/b"))
		Must(0, os.RemoveAll("case/c"))
		return filepath.Base(path) == "d"
	}}
	if got := describe(w.Path("case")); got != "case/a=, case/b failed, case/c failed, case/e=one" {
		t.Errorf("got %q", got)
	}
}

func TestLinksAreFollowedButIntoNoFolderTwice(t *testing.T) {
	inFolder(t, map[string][]byte{"-": []byte("dash"), "a/x": []byte("one")})
	for link, target := range map[string]string{"a/up": "..", "b": "a", "c": "a/x", "d": os.DevNull} {
		if err := os.Symlink(target, link); err != nil || os.DevNull != "/dev/null" {
			t.Skip("no links:", err)
		}
	}
	const again = " is a link to a folder that is walked already"
	want := "./-=dash, a/up" + again + ", a/x=one, b" + again + ", c=one, d is a pipe, socket or device"
	if got := describe(container.Walker{}.Path(".")); got != want {
		t.Errorf("got %q", got)
	}
}

func TestTheFilesOfARingDifferOnlyInTheirNumbers(t *testing.T) {
	inFolder(t, map[string][]byte{"a_10.pcap": nil, "a_9.pcap": nil, "a_.pcap": nil, "b_1.pcap": nil, "a_2.pcap/x": nil})
	if got := fmt.Sprint(container.Numbered("a_10.pcap")); got != "[a_.pcap a_9.pcap a_10.pcap]" {
		t.Errorf("got %s", got)
	}
}
