package pages_test

import (
	"bytes"
	"testing"

	"github.com/specctl/specctl/pkg/pages"
)

func TestASliceOfAnySizeIsMadeOfZeros(t *testing.T) {
	for _, n := range []int{0, 1, 4<<20 - 1, 4 << 20, 4<<20 + 1} {
		if got := pages.Make[byte](n); len(got) != n || cap(got) != n || bytes.Count(got, []byte{0}) != n {
			t.Errorf("%d: got a length of %d and room for %d, or other bytes", n, len(got), cap(got))
		}
	}
	if got := pages.Make[struct{}](8 << 20); len(got) != 8<<20 {
		t.Errorf("of empty items: got %d", len(got))
	}
}
