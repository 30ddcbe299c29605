package nip77

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr"
)

// Limits bound what clients can cost a server.
type Limits struct {
	Connections int
	Exchanges   int // open at once on one connection
	Message     int64
	Idle        time.Duration
}

// A Server answers NIP-77 for one item set. A set of events must have been read with [itemset.Options.Index].
type Server struct {
	Items   *itemset.Collection
	Options negentropy.Options
	Limits  Limits
	// Origins are the hosts of web pages that may connect, besides those on loopback.
	Origins []string
	// Log is told of exchanges and refusals, from several goroutines at once.
	Log func(format string, args ...any)
}

// Serve answers on listener until ctx ends, and then closes its connections.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	var clients sync.WaitGroup
	slots := make(chan struct{}, s.Limits.Connections)
	server := &http.Server{
		ReadHeaderTimeout: min(s.Limits.Idle, 10*time.Second), IdleTimeout: s.Limits.Idle, MaxHeaderBytes: 16 << 10,
		ErrorLog: log.New(io.Discard, "", 0),
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			clients.Add(1)
			defer clients.Done()
			select {
			case slots <- struct{}{}:
				defer func() { <-slots }()
				s.handle(ctx, w, r)
			default:
				s.Log("%s: refused: too many connections", r.RemoteAddr)
				http.Error(w, "too many connections", http.StatusServiceUnavailable)
			}
		}),
	}
	server.SetKeepAlivesEnabled(false)
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	waitAtMost(time.Second, clients.Wait) // a client may never answer the close frame
	return nil
}

func (s *Server) handle(ctx context.Context, w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Upgrade") == "" {
		s.describe(w)
		return
	}
	conn, err := websocket.Accept(w, r, &websocket.AcceptOptions{
		OriginPatterns: append([]string{"localhost", "localhost:*", "127.0.0.1", "127.0.0.1:*"}, s.Origins...),
	})
	if err != nil {
		s.Log("%s: refused: %v", r.RemoteAddr, err)
		return
	}
	defer conn.CloseNow() //nolint:errcheck // the client is gone either way
	conn.SetReadLimit(s.Limits.Message)
	closer := func(status websocket.StatusCode, reason string) func() {
		return func() {
			s.Log("%s: closed: %s", r.RemoteAddr, reason)
			_ = conn.Close(status, reason)
		}
	}
	defer context.AfterFunc(ctx, closer(websocket.StatusGoingAway, "the server is stopping"))()
	idle := time.AfterFunc(s.Limits.Idle, closer(websocket.StatusPolicyViolation, "idle for too long"))
	defer idle.Stop()

	// Closing the connection, not a context, is what ends a read or write: that lets the client hear why.
	uncancelled := context.WithoutCancel(ctx)
	client := session{Server: s, peer: r.RemoteAddr, open: map[string]*negentropy.Server{}}
	client.send = func(frame []byte) bool {
		idle.Reset(s.Limits.Idle)
		return conn.Write(uncancelled, websocket.MessageText, frame) == nil
	}
	for {
		_, text, err := conn.Read(uncancelled)
		if err != nil {
			s.logEnd(r.RemoteAddr, err)
			return
		}
		idle.Reset(s.Limits.Idle)
		if reply := client.reply(text); reply != nil && !client.send(reply) {
			s.Log("%s: closed: the client has stopped reading", r.RemoteAddr)
			return
		}
	}
}

// logEnd says why reading has ended, unless the server has closed the connection and said so itself.
func (s *Server) logEnd(peer string, err error) {
	switch status := websocket.CloseStatus(err); {
	case errors.Is(err, websocket.ErrMessageTooBig):
		s.Log("%s: closed: its message is larger than the limit of %d bytes", peer, s.Limits.Message)
	case status == websocket.StatusPolicyViolation, errors.Is(err, net.ErrClosed):
	case status >= 0 || errors.Is(err, io.EOF):
		s.Log("%s: the client has left", peer)
	default:
		s.Log("%s: closed: %v", peer, err)
	}
}

// describe sends the NIP-11 document, which any web page may read.
func (s *Server) describe(w http.ResponseWriter) {
	info := Info{Name: "specctl", Summary: "Answers NIP-77 for one set, and hands out its events.", NIPs: []int{1, 11, 77}}
	limits := &info.Limitation
	limits.MessageLength, limits.Subscriptions, limits.IDLength = s.Limits.Message, s.Limits.Exchanges, longestID
	limits.MaxLimit, limits.NoWrites = mostEvents, true
	w.Header().Set("Content-Type", infoType)
	w.Header().Set("Access-Control-Allow-Origin", "*")
	w.Header().Set("Access-Control-Allow-Headers", "*")
	w.Header().Set("Access-Control-Allow-Methods", "GET, OPTIONS")
	_, _ = w.Write(append(encodeJSON(info), '\n')) // it fails only if the client has gone
}

const longestID = 64 // NIP-01

// A session is the exchanges of one connection.
type session struct {
	*Server
	peer string
	open map[string]*negentropy.Server
	// send writes a frame ahead of the reply, and reports whether the client is still there.
	send func([]byte) bool
}

// reply returns the frame that answers one from the client, or nil if none does.
func (s *session) reply(text []byte) []byte {
	f, err := nostr.ParseFrame(text)
	if err != nil {
		return encodeFrame(nostr.Notice, "invalid: "+err.Error())
	}
	refusalLabel := nostr.Refusal
	if f.Label == "REQ" {
		refusalLabel = nostr.Closed
	}
	id, isString := f.Text(0)
	switch {
	case f.Label == "EVENT":
		return refuseEvent(f)
	case f.Label == "CLOSE": // nostr-tools sends one after its NEG-CLOSE, for a subscription it never opened
		return nil
	case !slices.Contains([]string{"REQ", nostr.Open, nostr.Message, nostr.Close}, f.Label):
		return encodeFrame(nostr.Notice, "unsupported: this server answers NIP-77 and REQ only")
	case !isString:
		return encodeFrame(nostr.Notice, "invalid: the second element of "+f.Label+" must be a subscription ID")
	case f.Label == "REQ" && len(id) <= longestID:
		return s.request(id, f.Rest[1:])
	case id == "" || len(id) > longestID:
		const longestEcho = 1024
		return encodeFrame(refusalLabel, id[:min(len(id), longestEcho)], "invalid: a subscription ID has 1 to 64 characters")
	case f.Label == nostr.Close:
		delete(s.open, id)
		return nil
	}
	answer, err := s.answer(f, id)
	if err != nil {
		delete(s.open, id)
		s.Log("%s: refused %q: %v", s.peer, id, err)
		return encodeFrame(nostr.Refusal, id, err.Error())
	}
	return encodeFrame(nostr.Message, id, hex.EncodeToString(answer))
}

// answer returns the answer to a NEG-OPEN or NEG-MSG. An error opens with one of NIP-01's words for its kind.
func (s *session) answer(f nostr.Frame, id string) ([]byte, error) {
	message, err := f.Payload()
	if err != nil {
		return nil, fmt.Errorf("invalid: %w", err)
	}
	if f.Label == nostr.Open {
		if err := s.start(id, f.Rest[1]); err != nil {
			return nil, err
		}
	}
	if s.open[id] == nil {
		return nil, errors.New("closed: no exchange with this ID is open")
	}
	answer, err := s.open[id].Answer(message)
	if err != nil {
		return nil, fmt.Errorf("invalid: %w", err)
	}
	return answer, nil
}

func (s *session) start(id string, filterText []byte) error {
	delete(s.open, id)
	if len(s.open) >= s.Limits.Exchanges {
		return fmt.Errorf("blocked: a connection may have %d exchanges open", s.Limits.Exchanges)
	}
	filter, err := ParseFilter(filterText)
	if err != nil {
		return fmt.Errorf("invalid: %w", err)
	}
	set, unanswered, err := filter.Select(s.Items)
	if len(unanswered) > 0 {
		return fmt.Errorf("blocked: this set cannot be filtered by %.200s", strings.Join(unanswered, ", "))
	}
	if err == nil {
		s.open[id], err = negentropy.NewServer(set, s.Options)
	}
	if err != nil {
		return fmt.Errorf("error: %w", err)
	}
	s.Log("%s: opened %q over %d items", s.peer, id, set.Len())
	return nil
}
