package fsshttp_test

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"strings"
	"testing"

	"golang.org/x/net/http2"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
)

// A wearingDisk fails once it has been read some number of times.
type wearingDisk struct {
	io.ReaderAt
	left *int
}

func (d wearingDisk) ReadAt(p []byte, offset int64) (int, error) {
	if *d.left--; *d.left < 0 {
		return 0, ErrDisk
	}
	return d.ReaderAt.ReadAt(p, offset)
}

func TestWhicheverReadFailsIsAnErrorAndNoDamage(t *testing.T) {
	long := Reply(URL, Download(Fill('a', 40_000)))
	client := newSide(http2.ClientPreface)
	client.head(1, ":method", "POST", ":path", "/cellstorage.svc")
	client.data(1, true, bodyOf(Ask(URL, SignedSave(1, "a", strings.Repeat("b", 9000)))))
	for name, data := range map[string][]byte{
		"body":        []byte(answerBody),
		"stream":      []byte(question + "\r\n" + long),
		"HTTP/2":      []byte(client.turn()),
		"SAZ":         ZIP("raw/1_c.txt", question, "raw/1_s.txt", long, "raw/1_m.xml", "<Session/>"),
		"HAR":         har(inBase64, question, long),
		"HAR as text": har(withSurrogates, question, long),
		"packets":     Pcap(Ethernet, 65535, Connection(1, 0, question, long)),
	} {
		for reads := 0; ; reads++ {
			var r fsshttp.Reader
			var failure error
			left := reads
			for item := range r.Items(fsshttp.Detect(data), io.NewSectionReader(wearingDisk{bytes.NewReader(data), &left}, 0,
				int64(len(data)))) {
				if failure = cmp.Or(failure, item.Err); item.Damage != nil {
					t.Errorf("%s, after %d reads: %+v", name, reads, item.Damage)
				}
			}
			if left >= 0 {
				break
			} else if !errors.Is(failure, ErrDisk) {
				t.Errorf("%s, after %d reads: got %v", name, reads, failure)
			}
		}
	}
}

func TestAMemberPastTheLimitIsNotMissing(t *testing.T) {
	const limit = 2000
	long := strings.Repeat("a", limit)
	wantAccounts(t, limit, []row{
		{"a response", string(saz(question, answer+long)), "request, limit", ""},
		{"a request", string(saz(question+long, answer)), "limit, response", ""},
	})
}
