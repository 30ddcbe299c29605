package lineproto

import (
	"bytes"
	"regexp"
	"strings"
	"testing"
)

func FuzzPeer(f *testing.F) {
	item := "item,7," + strings.Repeat("ab", 32) + "\n"
	f.Add(item + "seal\nmsg,6100000200\nmsg,62\n")
	f.Add(item + "seal\ninitiate\nmsg,6100000200\n")
	answers := regexp.MustCompile(`^((msg,61[0-9a-f]*|(have|need),[0-9a-f]{64}|done)\n)*$`)
	f.Fuzz(func(t *testing.T, lines string) {
		var out bytes.Buffer
		if _ = (&Peer{MaxSize: 1 << 20}).Run(strings.NewReader(lines), &out); !answers.Match(out.Bytes()) {
			t.Fatalf("it wrote %q", &out)
		}
	})
}
