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

	"github.com/specctl/specctl/pkg/formats/nostr"
)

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
	sent          int    // the size of the last message
	said          string // the last thing that may explain a silence
}

// Dial connects to a relay, and waits up to infoTime for its NIP-11 document.
func Dial(ctx context.Context, address string, infoTime time.Duration) (*Relay, error) {
	parsed, err := url.Parse(address)
	if err != nil {
		return nil, errors.New("this is not a valid address")
	}
	r := &Relay{address: parsed}
	infoCtx, cancel := context.WithTimeout(ctx, infoTime)
	defer cancel()
	r.Info = fetchInfo(infoCtx, *parsed)
	return r, r.connect(ctx)
}

func (r *Relay) connect(ctx context.Context) error {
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
	// A read that its context ends would close the connection, so one goroutine reads for all who wait.
	reading, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	frames, readErr := make(chan []byte), new(error)
	r.conn, r.frames, r.readErr, r.hangUp, r.said = conn, frames, readErr, hangUp, ""
	go func() {
		defer close(frames)
		for *readErr == nil {
			var text []byte
			if _, text, *readErr = conn.Read(reading); *readErr == nil {
				select {
				case frames <- text:
				case <-reading.Done():
				}
			}
		}
	}()
	return nil
}

// reconnect replaces a connection that the relay has closed, as some do after a refusal.
func (r *Relay) reconnect(ctx context.Context) error {
	r.hangUp()
	return r.connect(ctx)
}

// FrameLimit returns the greatest Negentropy message that fits into one of the relay's frames.
func (r *Relay) FrameLimit() int {
	const smallest, envelope = 4096, 64
	if limit := r.Info.Limitation.MessageLength; limit > 0 {
		return int(max(min((limit-envelope)/2, FrameLimit), smallest))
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
	r.sent = len(frame)
	_ = r.conn.Write(ctx, websocket.MessageText, frame)
}

// The ways in which waiting for a frame fails.
var (
	errSilent  = errors.New("the relay is silent")
	errDropped = errors.New("the relay has closed the connection")
)

// next returns the next frame, and notes what may explain a failure.
func (r *Relay) next(ctx context.Context) (nostr.Frame, error) {
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case text, open := <-r.frames:
			switch f, err := nostr.ParseFrame(text); {
			case !open && ctx.Err() == nil:
				return f, errDropped
			case !open:
			case err != nil:
				r.said = fmt.Sprintf("it sent %.80q, which is no Nostr frame", text)
			case f.Label == "AUTH":
				r.said = "it asked for authentication (NIP-42), which specctl does not do"
			case f.Label == nostr.Notice:
				r.said = fmt.Sprintf("its notice was %.300q", f.ID())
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
		case r.Info.Limitation.MessageLength == 0 && r.sent > 16<<10:
			what = fmt.Sprintf("the relay dropped the connection after our message of %d bytes", r.sent)
			isTooLarge = true
		default:
			what = "the relay dropped the connection"
		}
	}
	if r.said != "" {
		what += "; " + r.said
	}
	return r.failure(what, isTooLarge)
}

// A Failure is an error of the connection, with what the relay's NIP-11 document may explain of it.
type Failure struct {
	words string
	// MayBeTooLarge is set if a shorter message of ours might have passed.
	MayBeTooLarge bool
}

func (f *Failure) Error() string { return f.words }

func (r *Relay) failure(what string, mayBeTooLarge bool) error {
	limit := r.Info.Limitation.MessageLength
	return &Failure{
		words:         strings.Join(append([]string{what}, r.Info.hints(r.sent)...), "; "),
		MayBeTooLarge: mayBeTooLarge || limit > 0 && int64(r.sent) > limit,
	}
}

// Close ends the connection. The result is complete, so a relay that does not take its leave is not waited for long.
func (r *Relay) Close() {
	defer r.hangUp()
	closed := make(chan struct{})
	go func() {
		for range r.frames { // the relay's goodbye comes after whatever else it has sent
		}
	}()
	go func() {
		defer close(closed)
		_ = r.conn.Close(websocket.StatusNormalClosure, "")
	}()
	select {
	case <-closed:
	case <-time.After(250 * time.Millisecond):
	}
}
