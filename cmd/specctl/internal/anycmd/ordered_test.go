package anycmd

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

// slowestFirst lists work that gives the numbers up to n, and counts what has been listed.
func slowestFirst(n int, listed *int) func(func(func() int) bool) {
	return func(yield func(func() int) bool) {
		for i := range n {
			*listed++
			if !yield(func() int { time.Sleep(time.Duration(n-i) * time.Millisecond); return i }) {
				return
			}
		}
	}
}

func TestResultsComeInTheOrderOfTheWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		idled := 0
		got := slices.Collect(inOrder(slowestFirst(300, new(int)), func() { idled++ }))
		if len(got) != 300 || !slices.IsSorted(got) || idled == 0 {
			t.Errorf("idled %d times, and got %v", idled, got)
		}
	})
}

func TestWorkStopsSoonAfterItsReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // which fails if a goroutine is left waiting
		listed := 0
		for range inOrder(slowestFirst(1000, &listed), func() {}) {
			break
		}
		time.Sleep(time.Hour)
		synctest.Wait()
		if listed > 100 {
			t.Errorf("%d pieces of work were listed for one result", listed)
		}
	})
}
