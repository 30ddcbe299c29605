package churn

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestEachLayerOfAnOverlayEqualsWritingToACopy(t *testing.T) {
	const start = tileSize - 100
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		log, states := make([]byte, 256), [][]byte{make([]byte, 200)}
		for i := range log {
			log[i] = byte(i)
		}
		o := newOverlay(bytes.NewReader(make([]byte, 2*tileSize)))
		for range 3 {
			o.addLayer(bytes.NewReader(log))
			state := bytes.Clone(states[len(states)-1])
			for range random.IntN(10) {
				e, at := Extent(start+random.Uint64N(160), 1+random.Uint32N(40)), random.Int64N(200)
				o.write(e, at)
				copy(state[e.Start-start:e.End-start], log[at:])
			}
			states = append(states, state)
		}
		for layer, want := range states {
			from, got := random.Int64N(100), make([]byte, 100)
			if _, err := (layerView{o, layer}).ReadAt(got, start+from); err != nil || !bytes.Equal(got, want[from:][:100]) {
				t.Fatalf("seed %d, layer %d: got %v, %v", seed, layer, got, err)
			}
		}
	}
}
