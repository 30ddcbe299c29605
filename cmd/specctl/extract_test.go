package main

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/specctl/specctl/internal/fixture"
)

func TestAVersionThatFailsACheckIsMarkedInItsNameAndInTheTimeline(t *testing.T) {
	signed := fixture.SignedDownload("Pay the supplier ", "100 euros.")
	for amount, status := range map[string]int{"100": 0, "900": 1} {
		folder, isDamaged := t.TempDir(), status != 0
		download := bytes.Replace(signed, []byte("100 euros"), []byte(amount+" euros"), 1)
		r := run(download, "fsshttpb", "extract", "-", "--out", folder)
		saved := fixture.Must(os.ReadDir(folder))
		if r.status != status || len(saved) != 1 || strings.HasSuffix(saved[0].Name(), ".damaged.txt") != isDamaged {
			t.Fatalf("%s euros: got status %d and the files %v", amount, r.status, saved)
		}
		if got := readFile(t, folder, saved[0].Name()); string(got) != "Pay the supplier "+amount+" euros." {
			t.Errorf("%s euros: saved %q", amount, got)
		}
		if r := run(download, "fsshttpb", "timeline", "-"); r.status != status || strings.Contains(r.stdout, "DAMAGED") != isDamaged {
			t.Errorf("%s euros: got status %d and %s", amount, r.status, r.stdout)
		}
	}
}
