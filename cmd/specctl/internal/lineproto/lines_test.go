package lineproto

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/negentropy"
)

var (
	expand = strings.NewReplacer("<A>", negentropy.ID{0xaa}.String(), "<B>", negentropy.ID{0xbb}.String()).Replace
	justA  = fixture.Must(negentropy.NewSet([]negentropy.Item{{Timestamp: 7, ID: negentropy.ID{0xaa}}}))
)

// says reports whether an error has some words in it, or is nil if they are "".
func says(err error, words string) bool {
	return (err == nil) == (words == "") && strings.Contains(fmt.Sprint(err), words)
}

func TestAPeerAnswersEachLineOrStopsAtIt(t *testing.T) {
	const limit = 100_000
	skips := func(bytes int) string { return "msg,61" + strings.Repeat("010000", (bytes-1)/3) }
	for _, c := range []struct {
		set              *negentropy.Set
		lines, want, err string
	}{
		{nil, "item,7,<A>\r\n\n  seal \nmsg,6100000200\nmsg,62", "msg,6100000201<A>\nmsg,61\n", ""},
		{nil, "item,7,<A>\nseal\ninitiate\nmsg,6100000201<B>\n", "msg,6100000201<A>\nhave,<A>\nneed,<B>\ndone\n", ""},
		{nil, "seal\ninitiate", "msg,6100000200\n", ""},
		{justA, "initiate", "msg,6100000201<A>\n", ""},
		{justA, "item,1,<B>\nmsg,6100000200", "msg,6100000202<B><A>\n", ""},
		{justA, skips(limit) + "\n", "msg,61\n", ""},
		{justA, "      " + skips(limit) + "\n", "msg,61\n", ""},
		{justA, skips(limit) + "00\n", "", "larger than the size limit"},
		{justA, strings.Repeat("x", 3*limit), "", "is not item"},
		{justA, "msg,6z", "", "line 1: the message is not hex"},
		{justA, "msg,6100", "", "line 1: at byte 2"},
		{justA, "initiate\nmsg,61010000", "msg,6100000201<A>\n", "line 2: the message lacks its newline"},
		{justA, "initiate\ninitiate", "msg,6100000201<A>\n", "line 2: initiate is out of turn"},
		{nil, "initiate", "", "line 1: initiate is out of turn"},
		{nil, "msg,61", "", "line 1: msg is out of turn"},
		{nil, "seal\nitem,7,<A>", "", "line 2: item is out of turn"},
		{nil, "seal\nseal", "", "line 2: seal is out of turn"},
		{nil, "item,x,<A>", "", "line 1: the timestamp"},
	} {
		var out strings.Builder
		err := (&Peer{Set: c.set, MaxSize: limit}).Run(strings.NewReader(expand(c.lines)), &out)
		if out.String() != expand(c.want) || !says(err, c.err) {
			t.Errorf("%.60q: got %q and %.200v", c.lines, &out, err)
		}
	}
}

func TestAPeerReportsAFailedWriteOrBadOptions(t *testing.T) {
	_, closed := io.Pipe()
	closed.Close()
	if err := (&Peer{Set: justA, MaxSize: 99}).Run(strings.NewReader("initiate"), closed); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
	peer := Peer{Set: justA, MaxSize: 99, Options: negentropy.Options{FrameLimit: 1}}
	if err := peer.Run(strings.NewReader("initiate"), io.Discard); !says(err, "frame limit") {
		t.Errorf("got %v", err)
	}
}

func TestAPeerLosesNoLineAndTakesNoneThatAFailureHasCut(t *testing.T) {
	var out strings.Builder
	broken := errors.New("the connection was reset")
	in := io.MultiReader(strings.NewReader("initiate\nmsg,61"), iotest.ErrReader(broken))
	if err := (&Peer{Set: justA, MaxSize: 99}).Run(in, &out); !errors.Is(err, broken) || strings.Contains(out.String(), "done") {
		t.Errorf("got %q and %v", &out, err)
	}
	fillsTheBuffer := "msg," + strings.Repeat("z", 64<<10-len("msg,"))
	if err := (&Peer{Set: justA, MaxSize: 1 << 20}).Run(strings.NewReader("\n\n"+fillsTheBuffer), &out); !says(err, "line 3: ") {
		t.Errorf("got %v", err)
	}
}
