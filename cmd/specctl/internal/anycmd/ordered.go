package anycmd

import (
	"iter"
	"runtime"
	"time"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
)

// inOrder does each piece of work on some core, and lists the results in the order of the work. It runs
// only a little ahead of its reader, and calls idle now and then, on the reader's goroutine.
func inOrder[R any](works iter.Seq[func() R], idle func()) iter.Seq[R] {
	type job struct {
		work   func() R
		result chan R
	}
	return func(yield func(R) bool) {
		const ahead = 64
		jobs, results, stop := make(chan job, ahead), make(chan chan R, ahead), make(chan struct{})
		defer close(stop)
		go func() {
			defer close(jobs)
			defer close(results)
			for work := range works {
				next := job{work: work, result: make(chan R, 1)}
				jobs <- next
				select {
				case results <- next.result:
				case <-stop:
					return
				}
			}
		}()
		for range runtime.GOMAXPROCS(0) {
			go func() {
				for j := range jobs {
					j.result <- j.work()
				}
			}()
		}
		ticker := time.NewTicker(command.Redraw)
		defer ticker.Stop()
		for {
			pending, more := await(results, ticker, idle)
			if !more {
				return
			}
			if result, _ := await(pending, ticker, idle); !yield(result) {
				return
			}
		}
	}
}

func await[T any](values <-chan T, ticker *time.Ticker, idle func()) (T, bool) {
	for {
		select {
		case value, more := <-values:
			return value, more
		case <-ticker.C:
			idle()
		}
	}
}
