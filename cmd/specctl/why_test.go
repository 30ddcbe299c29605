package main

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/specctl/specctl/pkg/formats/itemset"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr"
	"github.com/specctl/specctl/pkg/formats/nostr/nip77"
)

// A fussyRelay is a stand-in on loopback with the limits of real ones.
type fussyRelay struct {
	items *itemset.Collection
	// mostItems and mostEvents cap an exchange and a REQ. tamper changes each event that is sent.
	mostItems, mostEvents int
	tamper                *strings.Replacer
	delay                 time.Duration
}

func (f fussyRelay) start(t *testing.T, text []byte) string {
	items, err := itemset.Read(bytes.NewReader(text), text, itemset.Options{Index: true, Source: bytes.NewReader(text)})
	if err != nil {
		t.Fatal(err)
	}
	f.items = items
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.UserAgent() != nip77.UserAgent {
			t.Errorf("got the user agent %q", r.UserAgent())
		}
		if r.Header.Get("Upgrade") == "" {
			fmt.Fprint(w, `{"supported_nips":[77],"limitation":{"max_message_length":16384}}`)
		} else if conn, err := websocket.Accept(w, r, nil); err == nil {
			defer func() { _ = conn.CloseNow() }()
			conn.SetReadLimit(16384)
			f.converse(t, conn)
		}
	}))
	t.Cleanup(server.Close)
	return "ws" + strings.TrimPrefix(server.URL, "http")
}

func (f fussyRelay) converse(t *testing.T, conn *websocket.Conn) {
	send := func(format string, args ...any) {
		_ = conn.Write(t.Context(), websocket.MessageText, fmt.Appendf(nil, format, args...))
	}
	send(`["NOTICE","Welcome! Payment is required to write; errors are logged."]`)
	var server *negentropy.Server
	for {
		_, text, err := conn.Read(t.Context())
		frame, _ := nostr.ParseFrame(text)
		switch {
		case err != nil:
			return
		case frame.Label == "EVENT":
			t.Error("an event was published")
		case frame.Label == "NEG-OPEN" || frame.Label == "REQ":
			filter, _ := nip77.ParseFilter(frame.Rest[1])
			set, _, _ := filter.Select(f.items)
			if frame.Label == "REQ" {
				for i := range min(set.Len(), cmp.Or(f.mostEvents, set.Len())) {
					entry, _ := f.items.Find(set.At(i).ID)
					event, _ := f.items.Load(entry)
					send(`["EVENT",%q,%s]`, frame.ID(), cmp.Or(f.tamper, strings.NewReplacer()).Replace(string(event.Raw)))
				}
				send(`["EOSE",%q]`, frame.ID())
				continue
			} else if set.Len() > cmp.Or(f.mostItems, set.Len()) {
				send(`["NEG-ERR",%q,"blocked: too many query results"]`, frame.ID())
				continue
			}
			server, _ = negentropy.NewServer(set, negentropy.Options{FrameLimit: 30000})
		}
		if message, err := frame.Payload(); err == nil {
			answer, _ := server.Answer(message)
			time.Sleep(f.delay)
			send(`["NEG-MSG",%q,"%x"]`, frame.ID(), answer)
		}
	}
}

func TestReasonsAreTheSameFromFilesAndFromRelays(t *testing.T) {
	dump, stored := filepath.Join(samples, "dump.jsonl"), filepath.Join(samples, "relay.jsonl")
	relay := fussyRelay{mostItems: 2, mostEvents: 1}.start(t, readFile(t, stored))
	// In the order in which the sample was made. One author cannot delete another's event.
	const all = `["have superseded","need missing","have superseded","have deleted","have missing","need missing",` +
		`"have expired","have ephemeral"]`
	const reasons = `.data.reasons | sort_by(.created_at) | map(.side + " " + .reason)`
	for _, c := range []struct {
		args []string
		want string
	}{
		{[]string{dump, stored}, all},
		{[]string{dump, relay}, all},
		{[]string{fussyRelay{}.start(t, readFile(t, dump)), relay}, all},
		{[]string{dump, relay, "--filter", `{"kinds":[0,1],"until":1705309260}`}, `["have superseded"]`},
		{[]string{dump, relay, "--filter", `{"kinds":[1]}`}, `["have deleted","have missing","have expired"]`},
	} {
		r := run(nil, slices.Concat([]string{"negentropy", "reconcile", "--why", "--strict", "--jq", reasons}, c.args)...)
		if r.status != 1 || r.stdout != c.want+"\n" || r.stderr != "" {
			t.Errorf("%v: got %+v", c.args, r)
		}
	}
}

func TestSavedEventsAreUnchangedAndForgedOnesAreReported(t *testing.T) {
	t.Chdir(t.TempDir())
	stored := readFile(t, samples, "relay.jsonl")
	relay := fussyRelay{mostEvents: 2, tamper: strings.NewReplacer("note <2>", "forged")}.start(t, stored)
	secret := strings.Replace(relay, "//", "//user:SECRET@", 1)
	r := run([]byte{}, "negentropy", "reconcile", "-", secret, "--save-need", "need.jsonl")
	_, want, _ := bytes.Cut(stored, []byte("\n"))
	sorted := func(text []byte) []string { return slices.Sorted(strings.Lines(string(text))) }
	if !slices.Equal(sorted(readFile(t, "need.jsonl")), sorted(want)) || !strings.Contains(r.stdout, "does not hash") ||
		strings.Contains(r.stdout+r.stderr, "SECRET") {
		t.Errorf("got %+v and %s", r, readFile(t, "need.jsonl"))
	}
}

func TestASlowExchangeOutlivesTheIdleTimeoutInSmallFrames(t *testing.T) {
	var ours, theirs []byte
	for i := range 6000 {
		line := fmt.Appendf(nil, "%d,%x\n", i, sha256.Sum256(fmt.Append(nil, i)))
		ours = append(ours, line...)
		if i%3 != 0 {
			theirs = append(theirs, line...)
		}
	}
	relay := fussyRelay{delay: 150 * time.Millisecond}.start(t, theirs)
	r := run(ours, "negentropy", "reconcile", "-", relay, "--idle-timeout", "1s", "--jq", ".data | [.count, .server_count, .rounds > 7]")
	if r.status != 1 || r.stdout != "[6000,4000,true]\n" {
		t.Errorf("got %+v", r)
	}
}

func TestARedirectToAClearConnectionIsNotFollowed(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("SSL_CERT_FILE names the trusted certificates only on Linux")
	}
	unencrypted := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("it was followed") }))
	defer unencrypted.Close()
	server := httptest.NewTLSServer(http.RedirectHandler(unencrypted.URL, http.StatusFound))
	defer server.Close()
	certificate := filepath.Join(t.TempDir(), "relay.pem")
	writeFile(t, certificate, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	cmd := exec.Command("specctl", "negentropy", "reconcile", filepath.Join(samples, "client.csv"), "ws"+server.URL[len("http"):])
	cmd.Env = append(os.Environ(), "SSL_CERT_FILE="+certificate)
	if said, _ := cmd.CombinedOutput(); !strings.Contains(string(said), "to a clear one") {
		t.Errorf("got %s", said)
	}
}

func TestARejectedFilterIsNamed(t *testing.T) {
	relay := startRelay(t, func(r relay) { _ = r.send(`["NOTICE","ERROR: negentropy error: unrecognised filter item: x"]`) })
	if r := run(nil, "negentropy", "reconcile", filepath.Join(samples, "client.csv"), relay); !strings.Contains(r.stderr, "rejected the filter") {
		t.Errorf("got %+v", r)
	}
}

func TestInALogASubscriptionBelongsToItsConnection(t *testing.T) {
	const empty = `"6100000200"`
	log := strings.Repeat("2024-01-15 09:00:00 server is waiting\n", 3000) +
		`[1] ["NEG-OPEN","N",{"kinds":[9]},` + empty + "]\n" + `[2] ["NEG-OPEN","N",{},` + empty + "]\n" + `[1] ["NEG-MSG","N",` + empty + "]\n"
	r := run([]byte(log), "negentropy", "decode", "--set", filepath.Join(samples, "events.jsonl"), "--jq", ".data.ranges[0].local_count")
	if r.status != 0 || r.stdout != "0\n39\n0\n" {
		t.Errorf("got %+v", r)
	}
}
