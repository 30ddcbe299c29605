package input

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"testing"
	"testing/iotest"
)

func TestSplitOffset(t *testing.T) {
	for name, want := range map[string]string{
		`C:\logs\a.hrl@0x1F`: `C:\logs\a.hrl 31`, "me@host/a@010": "me@host/a 10", "me@host/a": "me@host/a 0",
		"a@": "a@ 0", "@5": "@5 0", "a@-1": "a@-1 0", "-@4": "- 4",
	} {
		if path, offset, _ := SplitOffset(name); fmt.Sprint(path, " ", offset) != want {
			t.Errorf("%s: got %s and %d", name, path, offset)
		}
	}
}

func TestWildcardsKeepTheirOffsetsAndBrackets(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"a[1].bin", "b.bin"} {
		if err := os.WriteFile(name, nil, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got := ExpandWildcards([]string{"*.bin@4", "a[1].*", "*.none"}); fmt.Sprint(got) != "[a[1].bin@4 b.bin@4 a[1].bin *.none]" {
		t.Fatalf("got %v", got)
	}
}

func TestASpoolReadsLikeAFileAndKeepsOnlyWhatIsNotReleased(t *testing.T) {
	data := make([]byte, 5*spoolMemory)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	random := rand.New(rand.NewPCG(1, 0))
	for _, lag := range []int{1 << 20, 2 * spoolMemory, len(data)} {
		s := &spool{stream: iotest.HalfReader(bytes.NewReader(data))}
		for front := 0; front < len(data); front += 1 << 19 {
			oldest := max(front-lag, 0)
			s.release(int64(oldest))
			for _, offset := range []int{front, oldest + random.IntN(front-oldest+1)} {
				got := make([]byte, 600_000)
				if n, err := s.ReadAt(got, int64(offset)); !bytes.Equal(got[:n], data[offset:min(offset+len(got), len(data))]) {
					t.Fatalf("lag %d, offset %d: got %d bytes, %v", lag, offset, n, err)
				}
			}
		}
		if spilled := s.file.Load() != nil; spilled != (lag > spoolMemory) {
			t.Errorf("lag %d: spilled to a file: %t", lag, spilled)
		}
		s.Close()
	}
}
