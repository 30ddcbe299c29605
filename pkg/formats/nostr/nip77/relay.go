package nip77

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/coder/websocket"

	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr"
)

// closingTime is how long closing a subscription or a connection may take. The result is complete by then.
const closingTime = 250 * time.Millisecond

// A Relay is a connection to a relay. It only ever reads from the relay: no event is sent.
type Relay struct {
	Info Info

	address *url.URL
	conn    *websocket.Conn
	// frames ends when the connection does, and readErr then says why.
	frames        chan []byte
	readErr       *error
	hangUp        context.CancelFunc
	connected     time.Time
	subscriptions int
	lastSentSize  int
	// clue describes the last notice, AUTH or malformed frame, which may explain why no answer comes.
	clue string
}

// Dial connects to a relay, and waits up to infoTime for its NIP-11 document.
func Dial(ctx context.Context, address string, infoTime time.Duration) (*Relay, error) {
	parsed, err := url.Parse(address)
	if err != nil {
		return nil, errors.New("this is not a valid address")
	}
	r := &Relay{address: parsed, hangUp: func() {}}
	infoCtx, cancel := context.WithTimeout(ctx, infoTime)
	defer cancel()
	r.Info = fetchInfo(infoCtx, *parsed)
	return r, r.connect(ctx)
}

// connect also replaces a connection that the relay has closed, as some do after a refusal.
func (r *Relay) connect(ctx context.Context) error {
	r.hangUp()
	options := &websocket.DialOptions{HTTPClient: newHTTPClient(), HTTPHeader: http.Header{"User-Agent": {UserAgent}}}
	conn, _, err := websocket.Dial(ctx, r.address.String(), options) //nolint:bodyclose // the library closes it
	if ctx.Err() != nil {
		return errors.New("timed out while connecting")
	} else if err != nil {
		if withAddress, ok := errors.AsType[*url.Error](err); ok { // the address may hold a password
			err = withAddress.Err
		} else {
			err = cmp.Or(errors.Unwrap(err), err) // the library's own wrapping says only that it was dialling
		}
		return r.failure("cannot connect: "+err.Error(), false)
	}
	conn.SetReadLimit(MaxMessage)
	r.connected = time.Now()
	// The library closes the connection if a read's context ends. So a goroutine reads, and callers time out on its channel.
	reading, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	frames, readErr := make(chan []byte), new(error)
	r.conn, r.hangUp, r.clue = conn, hangUp, ""
	r.frames, r.readErr = frames, readErr
	go func() {
		defer close(frames)
		for {
			_, text, err := conn.Read(reading)
			if err != nil {
				*readErr = err
				return
			}
			select {
			case frames <- text:
			case <-reading.Done():
			}
		}
	}()
	return nil
}

// FrameLimit returns the greatest Negentropy message that fits into one of the relay's frames.
func (r *Relay) FrameLimit() int {
	const envelope = 64
	if limit := r.Info.Limitation.MessageLength; limit > 0 {
		return int(max(min((limit-envelope)/2, FrameLimit), negentropy.MinFrameLimit))
	}
	return FrameLimit
}

func (r *Relay) newSubscription() string {
	r.subscriptions++
	if r.subscriptions == 1 {
		return "specctl"
	}
	return "specctl-" + strconv.Itoa(r.subscriptions)
}

// send ignores a failure: what the relay said before it hung up is the better explanation.
func (r *Relay) send(ctx context.Context, parts ...any) {
	frame := encodeFrame(parts...)
	r.lastSentSize = len(frame)
	_ = r.conn.Write(ctx, websocket.MessageText, frame)
}

// unsubscribe sends a CLOSE or NEG-CLOSE.
func (r *Relay) unsubscribe(label, id string) {
	ctx, cancel := context.WithTimeout(context.Background(), closingTime)
	defer cancel()
	r.send(ctx, label, id)
}

// The ways in which waiting for a frame fails.
var (
	errSilent  = errors.New("the relay is silent")
	errDropped = errors.New("the relay has closed the connection")
)

// next returns the next frame, other than an AUTH or a malformed one, and notes any clue.
func (r *Relay) next(ctx context.Context) (nostr.Frame, error) {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case text, isOpen := <-r.frames:
			switch f, err := nostr.ParseFrame(text); {
			case !isOpen && ctx.Err() != nil: // a write that times out closes the connection
				return f, errSilent
			case !isOpen:
				return f, errDropped
			case err != nil:
				r.clue = fmt.Sprintf("it sent %.80q, which is no Nostr frame", text)
			case f.Label == "AUTH":
				r.clue = "it asked for authentication (NIP-42), which specctl does not do"
			case f.Label == nostr.Notice:
				r.clue = fmt.Sprintf("its notice was %.300q", f.ID())
				return f, nil
			default:
				return f, nil
			}
		}
	}
	return nostr.Frame{}, errSilent
}

// explain puts a failure of next into words. silence is what to say if the relay was silent.
func (r *Relay) explain(err error, silence string) error {
	const lowestUsualLimit = 16 << 10 // the max_message_length in NIP-11's examples
	what, isTooLarge := silence, false
	if errors.Is(err, errDropped) {
		switch closeErr, isClose := errors.AsType[websocket.CloseError](*r.readErr); {
		case errors.Is(*r.readErr, websocket.ErrMessageTooBig):
			what = "the relay sent a message past the limit of 16 MiB"
		case isClose && closeErr.Code == websocket.StatusMessageTooBig:
			what = "the relay closed the connection because our message was too large"
			isTooLarge = true
		case isClose:
			what = fmt.Sprintf("the relay closed the connection with status %d %q", closeErr.Code, closeErr.Reason)
		case r.Info.Limitation.MessageLength == 0 && r.lastSentSize > lowestUsualLimit: // strfry sends no close code for this
			what = fmt.Sprintf("the relay dropped the connection after our message of %d bytes", r.lastSentSize)
			isTooLarge = true
		default:
			what = "the relay dropped the connection"
		}
	}
	if r.clue != "" {
		what += "; " + r.clue
	}
	return r.failure(what, isTooLarge)
}

// A Failure is an error of the connection, with what the relay's NIP-11 document may explain of it.
type Failure struct {
	message string
	// MayBeTooLarge is set if a shorter message of ours might have passed.
	MayBeTooLarge bool
}

func (f *Failure) Error() string { return f.message }

func (r *Relay) failure(what string, mayBeTooLarge bool) error {
	return &Failure{
		message:       strings.Join(append([]string{what}, r.Info.hints(r.lastSentSize)...), "; "),
		MayBeTooLarge: mayBeTooLarge || r.Info.forbids(r.lastSentSize),
	}
}

// Close ends the connection. It waits only briefly for the relay's half of the closing handshake.
func (r *Relay) Close() {
	defer r.hangUp()
	go func() {
		for range r.frames { // the relay's close frame comes after whatever else it has sent
		}
	}()
	waitAtMost(closingTime, func() { _ = r.conn.Close(websocket.StatusNormalClosure, "") })
}

// waitAtMost runs work, and leaves it running in the background if it takes longer than limit.
func waitAtMost(limit time.Duration, work func()) {
	ctx, done := context.WithTimeout(context.Background(), limit)
	go func() {
		defer done()
		work()
	}()
	<-ctx.Done()
}
