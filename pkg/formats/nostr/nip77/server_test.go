package nip77

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
)

// events are four events: n has the timestamp n, the kind n%2 and the tag t=n.
func events(t testing.TB) *itemset.Collection {
	var text []byte
	for n := 1; n <= 4; n++ {
		text = fmt.Appendf(text, `{"id":"%064x","created_at":%[1]d,"kind":%d,"pubkey":"A%[1]d","tags":[["t","%[1]d"]]}`, n, n%2)
	}
	c, err := itemset.Read(bytes.NewReader(text), text, itemset.Options{Index: true, Source: bytes.NewReader(text)})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestFilters(t *testing.T) {
	for text, want := range map[string]string{
		`{}`: "1234", `{"since":2,"until":3}`: "23", `{"since":4,"until":1}`: "", `{"kinds":[1]}`: "13", `{"kinds":[]}`: "", `{"authors":["a2","a3"],"kinds":[0]}`: "2",
		`{"#t":["4","9"]}`: "4", `{"#e":["4"]}`: "", `{"limit":2}`: "34", `{"limit":1,"kinds":[1]}`: "3", fmt.Sprintf(`{"ids":["%064x"]}`, 2): "2", `{"search":"x"}`: "1234[search]",
		`[]`: "error", `{"since":-1}`: "error", `{"kinds":"1"}`: "error", `{"ids":["ab"]}`: "error",
	} {
		got := "error"
		if filter, err := ParseFilter([]byte(text)); err == nil {
			set, unanswered, _ := filter.Select(events(t))
			got = ""
			for item := range set.All() {
				got += fmt.Sprint(item.Timestamp)
			}
			if len(unanswered) > 0 {
				got += fmt.Sprint(unanswered)
			}
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

type testServer struct {
	*testing.T
	url  string
	stop func() error
}

func start(t *testing.T, limits Limits) testServer {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error, 1)
	go func() {
		ended <- (&Server{Items: events(t), Limits: limits, Log: func(string, ...any) {}}).Serve(ctx, listener)
	}()
	return testServer{t, "ws://" + listener.Addr().String(), func() error { cancel(); return <-ended }}
}

func (s testServer) dial() *websocket.Conn {
	conn, _, err := websocket.Dial(s.Context(), s.url, nil) //nolint:bodyclose // Dial closes it
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(func() { _ = conn.CloseNow() })
	return conn
}

// say sends a frame, if any, and returns the next one or the status with which the connection closes.
func (s testServer) say(conn *websocket.Conn, frame string) string {
	if frame != "" {
		_ = conn.Write(s.Context(), websocket.MessageText, []byte(frame))
	}
	_, reply, err := conn.Read(s.Context())
	if err != nil {
		return websocket.CloseStatus(err).String()
	}
	return string(reply)
}

func TestBadInputIsRefusedAndHarmsNobodyElse(t *testing.T) {
	s := start(t, Limits{Connections: 3, Exchanges: 2, Message: 1000, Idle: time.Minute})
	good, bad := s.dial(), s.dial()
	s.say(good, `["NEG-OPEN","a",{},"61"]`)
	for _, step := range [][2]string{
		{`nonsense`, `["NOTICE","invalid:`},
		{`["REQ","r",{"search":"x"}]`, `["CLOSED","r","unsupported:`},
		{`["REQ","r",{"kinds":[1],"#t":["1"]}]`, fmt.Sprintf(`["EVENT","r",{"id":"%064x"`, 1)},
		{``, `["EOSE","r"]`},
		{`["REQ","r",{"authors":["a2"]},{"limit":1}]`, fmt.Sprintf(`["EVENT","r",{"id":"%064x"`, 2)},
		{``, fmt.Sprintf(`["EVENT","r",{"id":"%064x"`, 4)},
		{``, `["EOSE","r"]`},
		{`["EVENT",{"id":"ab"}]`, `["OK","ab",false,"blocked:`},
		{`["NEG-MSG","a","61"]`, `["NEG-ERR","a","closed:`},
		{`["NEG-OPEN","a"]`, `["NEG-ERR","a","invalid:`},
		{`["NEG-OPEN","a",{},"zz"]`, `["NEG-ERR","a","invalid:`},
		{`["NEG-OPEN","a",7,"61"]`, `["NEG-ERR","a","invalid:`},
		{`["NEG-OPEN","a",{},"6100"]`, `["NEG-ERR","a","invalid:`},
		{`["NEG-OPEN","a",{"search":"x"},"61"]`, `["NEG-ERR","a","blocked:`},
		{`["NEG-OPEN","a",{},"62"]`, `["NEG-MSG","a","61"]`},
		{`["NEG-OPEN","b",{"since":4},"6100000200"]`, fmt.Sprintf(`["NEG-MSG","b","6100000201%064x"]`, 4)},
		{`["NEG-OPEN","c",{},"61"]`, `["NEG-ERR","c","blocked:`},
		{`["NEG-OPEN","b",{},"61"]`, `["NEG-MSG","b","61"]`},
		{strings.Repeat(" ", 1001), "StatusMessageTooBig"},
	} {
		if got := s.say(bad, step[0]); !strings.HasPrefix(got, step[1]) {
			t.Errorf("%.50s: got %s, want %s", step[0], got, step[1])
		}
	}
	if err := good.Write(t.Context(), websocket.MessageText, []byte(`["CLOSE","a"]`)); err != nil { // gets no answer
		t.Fatal(err)
	}
	if got := s.say(good, `["NEG-MSG","a","61"]`); got != `["NEG-MSG","a","61"]` {
		t.Errorf("the good client got %s", got)
	}
	stopped := make(chan error, 1)
	go func() { stopped <- s.stop() }()
	if got, err := s.say(good, ""), <-stopped; got != "StatusGoingAway" || err != nil {
		t.Errorf("stopping gave %s and %v", got, err)
	}
}

func TestConnectionsAndIdleTimeAreLimited(t *testing.T) {
	s := start(t, Limits{Connections: 1, Exchanges: 1, Message: 1000, Idle: time.Minute})
	s.dial()
	_, response, err := websocket.Dial(t.Context(), s.url, nil) //nolint:bodyclose // Dial closes it
	if err == nil || response.StatusCode != http.StatusServiceUnavailable {
		t.Errorf("a second connection gave %v", err)
	}
	s = start(t, Limits{Connections: 1, Exchanges: 1, Message: 1000, Idle: 500 * time.Millisecond})
	if got := s.say(s.dial(), ""); got != "StatusPolicyViolation" {
		t.Errorf("an idle client got %s", got)
	}
}

func FuzzFrames(f *testing.F) {
	f.Add([]byte(`["NEG-OPEN","a",{"kinds":[1],"#t":["1"],"limit":1,"since":1},"6100000200"]`))
	f.Add([]byte(`["NEG-MSG","a","61"]`))
	server := &Server{Items: events(f), Limits: Limits{Exchanges: 1}, Log: func(string, ...any) {}}
	f.Fuzz(func(t *testing.T, text []byte) {
		client := session{Server: server, open: map[string]*negentropy.Server{}, send: json.Valid}
		if reply := client.reply(text); reply != nil && !json.Valid(reply) {
			t.Fatalf("it answered %q", reply)
		}
	})
}

func TestTypedFiltersAreHeldToNIP01(t *testing.T) {
	// The key and its npub are the example of NIP-19.
	const npub, key = "npub10elfcs4fr0l0r8af98jlmgdh9c8tcxjvz9qkw038js35mp4dma8qzvjptg",
		"7e7e9c42a91bfef19fa929e5fda1b72e0ebc1a4c1141673e2794234d86addf4e"
	for value, want := range map[string]string{
		npub: key, strings.ToUpper(key): key, npub[:62] + "q": "checksum", key[:8]: "no prefixes", "nsec1qq": "secret",
	} {
		filter, err := CheckFilter([]byte(`{"authors":["` + value + `"]}`))
		if err == nil && !strings.Contains(string(filter.text), want) || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %+v, %v", value, filter, err)
		}
	}
}

func FuzzTypedFilters(f *testing.F) {
	f.Add([]byte(`{"ids":["note1qqqqqq"],"#p":["npub1"],"kinds":[1],"since":5}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		if filter, err := CheckFilter(text); err == nil && !json.Valid(filter.with("until", 2).text) {
			t.Errorf("got %s", filter.with("until", 2).text)
		}
	})
}

func TestTheLogSaysWhyAConnectionHasEnded(t *testing.T) {
	for err, want := range map[error]string{
		websocket.ErrMessageTooBig: "peer: closed: its message is larger than the limit of 0 bytes",
		io.EOF:                     "peer: the client has left",
		websocket.CloseError{Code: websocket.StatusNormalClosure}:   "peer: the client has left",
		websocket.CloseError{Code: websocket.StatusPolicyViolation}: "", // the echo of our own close
		net.ErrClosed:       "",
		errors.New("reset"): "peer: closed: reset",
	} {
		got := ""
		server := Server{Log: func(format string, args ...any) { got = fmt.Sprintf(format, args...) }}
		if server.logEnd("peer", err); got != want {
			t.Errorf("%v: got %q", err, got)
		}
	}
}
