package nip77

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/specctl/specctl/pkg/formats/nostr"
)

// A relay that lacks NIP-77 says so in a NOTICE, which names no exchange. One that reads like that, and comes
// before the first answer, is taken as a refusal unless the answer follows in this time.
const graceAfterComplaint = 2 * time.Second

// pattern compiles a regular expression, which ignores case, when it is first used.
func pattern(text string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile("(?i)" + text) })
}

// Relays give their reasons as free text. These patterns tell them apart.
var (
	complaint = pattern(`^(error|invalid|unsupported|blocked|restricted|auth-required)\b|bad (msg|req)|` +
		`negentropy (error|is|not|dis)|unknown (cmd|command|message|envelope|label|type)|` +
		`(could not|failed to|cannot|unable to) (parse|read)|unrecogni[sz]ed|` +
		`neg-open|(not supported|unsupported).*(negentropy|nip-?77)|nip-?77 (is )?(not|dis)`)
	greeting  = pattern(`welcome|hello|greetings|is (supported|enabled|available)`)
	badFilter = pattern(`filter`)
	tooLarge  = pattern(`too[ _](many|big|large|broad|wide)|exceed|more than \d`)
	// otherLimit finds a limit on something other than the number of events.
	otherLimit = pattern(`connection|subscription|concurrent|requests|rate|message|frame`)
)

// A Refusal is a relay's answer that it will not run an exchange or a query.
type Refusal struct {
	Reason string
	// isNotice is set if the relay has sent a NOTICE and then no events, rather than a CLOSED.
	isNotice bool
}

// isTooLarge reports whether a query over less time might be answered.
func (r *Refusal) isTooLarge() bool {
	return tooLarge().MatchString(r.Reason) && !r.isRateLimit() && !otherLimit().MatchString(r.Reason)
}

// needsAuthentication reports whether the relay would answer a client that it knows (NIP-42).
func (r *Refusal) needsAuthentication() bool {
	return strings.HasPrefix(r.Reason, "auth-required") || strings.HasPrefix(r.Reason, "restricted")
}

func (r *Refusal) isRateLimit() bool { return strings.HasPrefix(r.Reason, "rate-limited") }

func (r *Refusal) Error() string {
	switch {
	case strings.HasPrefix(r.Reason, "auth-required"):
		return fmt.Sprintf("the relay refused: %.300q; specctl does not authenticate (NIP-42)", r.Reason)
	case badFilter().MatchString(r.Reason) && !r.isTooLarge():
		return fmt.Sprintf("the relay rejected the filter: %.300q", r.Reason)
	default:
		return fmt.Sprintf("the relay refused: %.300q", r.Reason)
	}
}

// An Exchange is one reconciliation with a relay.
type Exchange struct {
	relay    *Relay
	id       string
	filter   *Filter
	answered bool
}

// newExchange returns an exchange over the events that a filter selects. The one before must have been closed.
func (r *Relay) newExchange(filter *Filter) *Exchange {
	return &Exchange{relay: r, id: r.newSubscription(), filter: filter}
}

// Ask sends a message and returns the relay's answer. Other frames are passed over, and never give the relay more time.
func (e *Exchange) Ask(ctx context.Context, message []byte) ([]byte, error) {
	// Relays hang up after a refusal, or on a client that is idle, so a connection that is not new gets a second try.
	const staleAfter = 5 * time.Second
	isOldConnection := e.relay.subscriptions > 1 || time.Since(e.relay.connected) > staleAfter
	answer, err := e.ask(ctx, message)
	if errors.Is(err, errDropped) && !e.answered && isOldConnection {
		if err := e.relay.connect(ctx); err != nil {
			return nil, err
		}
		answer, err = e.ask(ctx, message)
	}
	switch {
	case !errors.Is(err, errDropped) && !errors.Is(err, errSilent):
		return answer, err
	case e.answered:
		return nil, e.relay.explain(err, "timed out waiting for the relay's next answer")
	case ctx.Err() == nil: // it is graceAfterComplaint that has run out
		return nil, e.relay.explain(err, "the relay sent a notice and no answer, so it probably does not speak NIP-77")
	default:
		return nil, e.relay.explain(err, "timed out waiting for the relay, which may not speak NIP-77")
	}
}

func (e *Exchange) ask(ctx context.Context, message []byte) ([]byte, error) {
	if e.answered {
		e.relay.send(ctx, nostr.Message, e.id, hex.EncodeToString(message))
	} else {
		e.relay.send(ctx, nostr.Open, e.id, e.filter.text, hex.EncodeToString(message))
	}
	wait, notice := ctx, "" // the first complaint shortens the wait
	for {
		f, err := e.relay.next(wait)
		switch {
		case err != nil && (badFilter().MatchString(notice) || (&Refusal{Reason: notice}).isTooLarge()):
			return nil, &Refusal{Reason: notice}
		case err != nil:
			return nil, err
		case f.Label == nostr.Message && f.ID() == e.id:
			e.answered = true
			e.relay.clue = ""
			return f.Payload()
		case (f.Label == nostr.Refusal || f.Label == nostr.Closed) && (f.ID() == e.id || f.ID() == ""):
			return nil, &Refusal{Reason: f.Reason()}
		case f.Label == nostr.Notice && !e.answered && notice == "" && isComplaint(f.ID()):
			var cancel context.CancelFunc
			notice = f.ID()
			wait, cancel = context.WithTimeout(ctx, graceAfterComplaint)
			defer cancel()
		}
	}
}

func isComplaint(notice string) bool {
	return complaint().MatchString(notice) && !greeting().MatchString(notice)
}

// Close ends the exchange, and leaves the connection open.
func (e *Exchange) Close() { e.relay.unsubscribe(nostr.Close, e.id) }
