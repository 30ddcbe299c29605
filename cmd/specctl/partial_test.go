//go:build unix

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/specctl/specctl/pkg/formats/itemset"
)

func TestAnInterruptedSaveKeepsWhatHasComeUnderAnotherName(t *testing.T) {
	notes := events(5, func(i int) itemset.Event { return event(1, 100+i, 1, "") })
	// The relay stalls at its second REQ. If we have no events, the first ones are for the times from which to page.
	for name, c := range map[string]struct {
		ours    int
		partial string
	}{
		"while it fetches":  {2, fmt.Sprintf("%s\n%s\n", notes[4].Raw, notes[3].Raw)},
		"while it compares": {0, ""},
	} {
		t.Run(name, func(t *testing.T) {
			var dump []byte
			for _, e := range notes[:c.ours] {
				dump = fmt.Appendf(dump, "%s\n", e.Raw)
			}
			stalled := make(chan struct{}, 9)
			relay := habits{sendsAtMost: 2, stalled: stalled}.serve(t, notes)
			path := filepath.Join(t.TempDir(), "need.jsonl")
			writeFile(t, path, []byte("earlier"))
			var stderr strings.Builder
			cmd := exec.CommandContext(t.Context(), "specctl", "negentropy", "reconcile", "-", relay, "--save-need", path, "--force")
			cmd.Stdin, cmd.Stderr = strings.NewReader(string(dump)), &stderr
			if err := cmd.Start(); err != nil {
				t.Fatal(err)
			}
			ended := make(chan error, 1)
			go func() { ended <- cmd.Wait() }()
			select {
			case <-stalled:
				_ = cmd.Process.Signal(os.Interrupt)
			case err := <-ended:
				t.Fatalf("it ended by itself: %v, %s", err, &stderr)
			}
			status := exitStatus(<-ended)
			partial, _ := os.ReadFile(path + ".partial")
			isUntouched := string(readFile(t, path)) == "earlier"
			if status != 2 || string(partial) != c.partial || !isUntouched || !strings.Contains(stderr.String(), "interrupted") {
				t.Errorf("got status %d, %q in the file and %q beside it: %s", status, readFile(t, path), partial, &stderr)
			}
		})
	}
}
