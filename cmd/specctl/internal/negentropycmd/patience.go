package negentropycmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/specctl/specctl/cmd/specctl/internal/output"
)

// patience says how long the other side may take: in all, and without progress. Zero is no limit.
type patience struct {
	total, idle time.Duration

	ctx          context.Context
	lastProgress time.Time
}

// start starts the clock, and returns what stops it.
func (p *patience) start(catchesSignals bool) (stop func()) {
	ctx, cancel := context.WithCancelCause(context.Background())
	p.ctx, p.lastProgress = ctx, time.Now()
	timer := time.AfterFunc(cmp.Or(p.total, math.MaxInt64), func() { cancel(context.DeadlineExceeded) })
	stopSignals := func() {}
	if catchesSignals {
		var signals <-chan os.Signal
		signals, stopSignals = output.Interrupts()
		go func() {
			select {
			case <-signals:
				cancel(errInterrupted)
			case <-ctx.Done():
			}
		}()
	}
	return func() {
		cancel(nil)
		timer.Stop()
		stopSignals()
	}
}

var errInterrupted = errors.New("interrupted")

func (p *patience) isInterrupted() bool { return errors.Is(context.Cause(p.ctx), errInterrupted) }

func (p *patience) progressed() { p.lastProgress = time.Now() }

// wait returns the context that ends when patience does.
func (p *patience) wait() (context.Context, context.CancelFunc) {
	if p.idle == 0 {
		return context.WithCancel(p.ctx)
	}
	return context.WithDeadline(p.ctx, p.lastProgress.Add(p.idle))
}

// infoTime is how long a NIP-11 document is waited for, which a relay may not have.
func (p *patience) infoTime() time.Duration {
	const longest = 3 * time.Second
	return min(longest, cmp.Or(p.total/4, longest), cmp.Or(p.idle/4, longest))
}

// explain names the limit that has ended a wait, if one has.
func (p *patience) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case p.isInterrupted():
		return errInterrupted
	case p.ctx.Err() != nil:
		return fmt.Errorf("%w (--timeout %s)", err, p.total)
	case p.idle > 0 && time.Since(p.lastProgress) >= p.idle:
		return fmt.Errorf("%w (no progress for %s, which --idle-timeout sets)", err, p.idle)
	default:
		return err
	}
}
