package main

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr"
)

// A relay is a stand-in on loopback, which has been sent a NEG-OPEN with this ID and filter.
type relay struct {
	ctx        context.Context
	conn       *websocket.Conn
	id, filter string
	first      []byte
}

// send writes a frame, with ID standing for the exchange's.
func (r relay) send(frame string) error {
	return r.conn.Write(r.ctx, websocket.MessageText, []byte(strings.ReplaceAll(frame, "ID", r.id)))
}

// listen returns the next message; or nil if the client has closed the exchange, or gone.
func (r relay) listen() []byte {
	_, text, _ := r.conn.Read(r.ctx)
	f, _ := nostr.ParseFrame(text)
	message, _ := f.Payload()
	return message
}

// answer runs the whole exchange, in frames up to the given size.
func (r relay) answer(items []negentropy.Item, frameLimit int) {
	set, _ := negentropy.NewSet(items)
	server, _ := negentropy.NewServer(set, negentropy.Options{FrameLimit: frameLimit, ReferenceBytes: true})
	for message := r.first; message != nil; message = r.listen() {
		answer, _ := server.Answer(message)
		_ = r.send(fmt.Sprintf(`["NEG-MSG",ID,"%x"]`, answer))
	}
}

func startRelay(t *testing.T, behave func(relay)) string {
	server := httptest.NewServer(relayHandler(t, behave))
	t.Cleanup(server.Close)
	return "ws" + strings.TrimPrefix(server.URL, "http")
}

func relayHandler(t *testing.T, behave func(relay)) http.HandlerFunc {
	return func(w http.ResponseWriter, request *http.Request) {
		conn, err := websocket.Accept(w, request, nil)
		if err != nil {
			return
		}
		defer func() { _ = conn.CloseNow() }()
		conn.SetReadLimit(131_072) // strfry's, the strictest
		_, text, _ := conn.Read(t.Context())
		var parts []json.RawMessage
		if json.Unmarshal(text, &parts) == nil && len(parts) == 4 {
			first, _ := hex.DecodeString(strings.Trim(string(parts[3]), `"`))
			behave(relay{t.Context(), conn, string(parts[1]), string(parts[2]), first})
		}
	}
}

func TestARelayOverTLSIsUsedOnlyIfItsCertificateIsTrusted(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("SSL_CERT_FILE names the trusted certificates only on Linux")
	}
	server := httptest.NewTLSServer(relayHandler(t, func(r relay) { r.answer(nil, 0) }))
	defer server.Close()
	certificate := filepath.Join(t.TempDir(), "relay.pem")
	if err := os.WriteFile(certificate, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o644); err != nil {
		t.Fatal(err)
	}
	for trusted, want := range map[string]string{certificate: "38 IDs only in", os.DevNull: "failed to verify certificate"} {
		cmd := exec.Command("specctl", "negentropy", "reconcile", filepath.Join(samples, "client.csv"), "ws"+strings.TrimPrefix(server.URL, "http"))
		cmd.Env = append(os.Environ(), "SSL_CERT_FILE="+trusted)
		if said, _ := cmd.CombinedOutput(); !strings.Contains(string(said), want) {
			t.Errorf("got %s, want %q", said, want)
		}
	}
}

func TestEveryRefusalEndsWithAMessageAndStatusTwo(t *testing.T) {
	says := func(frames ...string) func(relay) {
		return func(r relay) {
			for _, frame := range frames {
				_ = r.send(frame)
			}
			for r.listen() != nil {
				runtime.Gosched()
			}
		}
	}
	for name, c := range map[string]struct {
		behave func(relay)
		want   string
	}{
		"strfry, too many":       {says(`["NEG-ERR",ID,"blocked: too many query results",1000000]`), "too many query results (1000000)"},
		"strfry, off":            {says(`["NOTICE","ERROR: bad msg: negentropy disabled"]`), "negentropy disabled"},
		"strfry, authentication": {says(`["AUTH","challenge"]`, `["NEG-ERR",ID,"auth-required: who are you"]`), "does not authenticate"},
		"khatru, refusal":        {says(`["NEG-ERROR",ID,"restricted: no"]`), "restricted: no"},
		"khatru, silence":        {says(), "timed out"},
		"khatru, forgets":        {says(`["NEG-MSG",ID,"61000001` + strings.Repeat("00", 16) + `"]`), "next answer"},
		"nostr-rs-relay":         {says(`["NOTICE","could not parse command \u001b[2J"]`), `could not parse command \x1b`},
		"closed":                 {says(`["CLOSED",ID,"error: unknown"]`), "error: unknown"},
		"dropped":                {func(relay) {}, "dropped the connection"},
		"another version":        {says(`["NEG-MSG",ID,"62"]`), "version 2"},
		"damaged answer":         {says(`["NEG-MSG",ID,"6100"]`), "cannot be read"},
		"too large":              {says(strings.Repeat(" ", 16<<20+1)), "16 MiB"},
		"chatter": {func(r relay) {
			for r.send(`["EVENT","other",{}]`) == nil {
				time.Sleep(20 * time.Millisecond)
			}
		}, "timed out"},
		"the same answer for ever": {func(r relay) {
			for r.send(`["NEG-MSG",ID,"61000001`+strings.Repeat("00", 16)+`"]`) == nil && r.listen() != nil {
				runtime.Gosched()
			}
		}, "does not converge"},
		"new answers for ever": {func(r relay) {
			for i := 0; r.send(fmt.Sprintf(`["NEG-MSG",ID,"61%02x0001%032x"]`, 1+i%100, i)) == nil && r.listen() != nil; {
				i++
			}
		}, "timed out"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			timeout := "30s"
			if c.want == "timed out" || c.want == "next answer" {
				timeout = "700ms"
			}
			r := run(nil, "negentropy", "reconcile", filepath.Join(samples, "client.csv"), startRelay(t, c.behave), "--timeout", timeout)
			if r.status != 2 || r.stdout != "" || !strings.Contains(r.stderr, c.want) {
				t.Errorf("got %+v", r)
			}
		})
	}
}

func TestARelayWithAGreetingLargeFramesAndAStrictLimit(t *testing.T) {
	var ours []byte
	var theirs []negentropy.Item
	for i := range 60_000 {
		item := negentropy.Item{Timestamp: uint64(i), ID: sha256.Sum256([]byte(strconv.Itoa(i)))}
		if i%15 != 0 {
			theirs = append(theirs, item)
		}
		if i < 30_000 {
			ours = fmt.Appendf(ours, "%d,%s\n", i, item.ID)
		}
	}
	const filter = `{"kinds":[1]}`
	url := startRelay(t, func(r relay) {
		if r.filter == filter && r.send(`["NOTICE","welcome"]`) == nil && r.send(`["AUTH","optional"]`) == nil {
			r.answer(theirs, 1<<20)
		}
	})
	r := run(ours, "negentropy", "reconcile", "-", url, "--filter", filter, "--jq", "[(.data.have, .data.need | length), .findings[].rule]")
	if r.status != 1 || r.stdout != `[2000,28000,"negentropy.filter-unanswered","negentropy.cap-unknown"]`+"\n" { // it answers only once
		t.Fatalf("got %+v", r)
	}
}

func TestSidesAreNotCalledEqualWhileARelayMayHaveMore(t *testing.T) {
	var items []negentropy.Item
	var ours []byte
	for i := range 500 {
		items = append(items, negentropy.Item{Timestamp: uint64(1000 + i), ID: sha256.Sum256([]byte(strconv.Itoa(i)))})
		ours = fmt.Appendf(ours, "%d,%s\n", items[i].Timestamp, items[i].ID)
	}
	answersOnce := startRelay(t, func(r relay) { r.answer(items, 0) })
	for _, client := range []string{"-", answersOnce} {
		r := run(ours, "negentropy", "reconcile", client, answersOnce)
		if r.status != 2 || !strings.Contains(r.stdout, "not everything was compared") {
			t.Errorf("from %s: got %+v", client, r)
		}
	}
}
