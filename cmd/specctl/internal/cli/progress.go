package cli

import (
	"io"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/specctl/specctl/pkg/render"
)

// patience is how long work may take before it shows progress.
const patience = 500 * time.Millisecond

// A progress draws a bar for long work, if it has a terminal to draw on.
type progress struct {
	out         io.Writer
	label       string
	total, done int64
	began       time.Time
	bar         *progressbar.ProgressBar
}

// start begins a piece of work on total bytes, or on -1 if the number is not known.
func (p *progress) start(label string, total int64) {
	p.stop()
	p.label, p.total, p.done, p.began = render.Escape(label), total, 0, time.Now()
}

func (p *progress) add(bytes int64) { p.reach(p.done + bytes) }

func (p *progress) reach(done int64) {
	if p.done = done; p.out == nil || p.began.IsZero() || p.bar == nil && time.Since(p.began) < patience {
		return
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions64(p.total, progressbar.OptionSetWriter(p.out), progressbar.OptionSetDescription(p.label),
			progressbar.OptionShowBytes(true), progressbar.OptionUseIECUnits(true), progressbar.OptionSetWidth(20),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetSpinnerChangeInterval(0))
	}
	if p.total >= 0 {
		done = min(done, p.total-1) // a full bar could no longer be cleared
	}
	_ = p.bar.Set64(done) // a bar that cannot be drawn is no reason to stop
}

func (p *progress) stop() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
	p.bar, p.began = nil, time.Time{}
}

// counting returns a reader whose reads count as progress.
func (p *progress) counting(r io.ReaderAt) io.ReaderAt { return countingReader{r, p} }

type countingReader struct {
	r        io.ReaderAt
	progress *progress
}

func (c countingReader) ReadAt(b []byte, offset int64) (int, error) {
	n, err := c.r.ReadAt(b, offset)
	c.progress.add(int64(n))
	return n, err
}
