package cli

import (
	"fmt"
	"io"
	"time"
	"unicode/utf8"

	"github.com/specctl/specctl/pkg/render"
)

// patience is how long work may take before it shows progress.
const patience = 500 * time.Millisecond

// A progress draws a bar for long work, if it has a terminal to draw on. It is drawn here because
// linking a library for it would slow the start of every command.
type progress struct {
	out         io.Writer
	label       string
	total, done int64
	began, due  time.Time
	drawn       int // the width of the line on the terminal
}

// start begins a piece of work on total bytes, or on -1 if the number is not known.
func (p *progress) start(label string, total int64) {
	p.stop()
	p.label, p.total, p.done, p.began = render.Escape(label), total, 0, time.Now()
	p.due = p.began.Add(patience)
}

func (p *progress) add(bytes int64) { p.reach(p.done + bytes) }

func (p *progress) reach(done int64) {
	const barWidth, labelWidth, redraw = 20, 30, 100 * time.Millisecond
	if p.done = done; p.out == nil || p.began.IsZero() || time.Now().Before(p.due) {
		return
	}
	p.due = time.Now().Add(redraw)
	line := fmt.Sprintf("%.*s  %s", labelWidth, p.label, render.ShortSize(uint64(done)))
	if p.total > 0 {
		done = min(done, p.total)
		line = fmt.Sprintf("%.*s  %-*s %3.0f%%", labelWidth, p.label, barWidth, render.Bar(done, p.total, barWidth), 100*float64(done)/float64(p.total))
	}
	line += fmt.Sprintf("  %s/s", render.ShortSize(uint64(float64(done)/time.Since(p.began).Seconds())))
	fmt.Fprintf(p.out, "\r%-*s", p.drawn, line)
	p.drawn = max(p.drawn, utf8.RuneCountInString(line))
}

func (p *progress) stop() {
	if p.drawn > 0 {
		fmt.Fprintf(p.out, "\r%*s\r", p.drawn, "")
	}
	p.drawn, p.began = 0, time.Time{}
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
