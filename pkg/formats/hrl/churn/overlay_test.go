package churn

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestAnOverlayEqualsWritingToACopy(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		log, want := make([]byte, 256), make([]byte, 200)
		for i := range log {
			log[i] = byte(i)
		}
		o := overlay{base: bytes.NewReader(make([]byte, len(want)))}
		for range 3 {
			var writes []piece
			for range random.IntN(10) {
				p := piece{Extent: Extent(random.Uint64N(160), 1+random.Uint32N(40)), log: bytes.NewReader(log), at: random.Int64N(200)}
				writes = append(writes, p)
				copy(want[p.Start:p.End], log[p.at:])
			}
			o = o.with(writes)
		}
		from := random.Int64N(100)
		got := make([]byte, 100)
		if _, err := o.ReadAt(got, from); err != nil || !bytes.Equal(got, want[from:][:100]) {
			t.Fatalf("seed %d: got %v, %v", seed, got, err)
		}
	}
}
