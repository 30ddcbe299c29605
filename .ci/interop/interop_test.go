// Package interop tests the specctl binary that $SPECCTL names against Negentropy code that was
// written elsewhere, on loopback. It is a module of its own, to keep that code out of specctl's.
package interop

import (
	"bufio"
	"context"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/nbd-wtf/go-nostr"
	"github.com/nbd-wtf/go-nostr/nip77"
	"github.com/nbd-wtf/go-nostr/nip77/negentropy"
	"github.com/nbd-wtf/go-nostr/nip77/negentropy/storage/vector"
)

// A side is one item set, as a file and in go-nostr's storage.
type side struct {
	path   string
	vector *vector.Vector
}

// sides returns sets of about n items, and their true difference as sorted side,id lines.
func sides(t *testing.T, n int) (client, server side, want []string) {
	both := [2]*side{&client, &server}
	for s, name := range []string{"have", "need"} {
		var text []byte
		*both[s] = side{filepath.Join(t.TempDir(), "set.csv"), vector.New()}
		for i := range n {
			timestamp, id := 1_700_000_000+i/3, fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, i)))
			if i%17 == s {
				want = append(want, name+","+id)
			} else if i%17 == 1-s {
				continue
			}
			both[s].vector.Insert(nostr.Timestamp(timestamp), id)
			text = fmt.Appendf(text, "%d,%s\n", timestamp, id)
		}
		both[s].vector.Seal()
		must(t, os.WriteFile(both[s].path, text, 0o644))
	}
	slices.Sort(want)
	return client, server, want
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, got, want []string) {
	t.Helper()
	if slices.Sort(got); !slices.Equal(slices.Compact(got), want) {
		t.Fatalf("got %d lines, want %d: %.300q", len(got), len(want), strings.Join(got, " "))
	}
}

func eachSize(t *testing.T, test func(t *testing.T, ctx context.Context, n, frameLimit int)) {
	for _, size := range [][2]int{{0, 0}, {20, 0}, {20_000, 0}, {20_000, 8192}} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			test(t, ctx, size[0], size[1])
		})
	}
}

func serve(t *testing.T, set side, frameLimit int) (url string) {
	cmd := exec.Command(os.Getenv("SPECCTL"), "negentropy", "serve", set.path, "--listen", "127.0.0.1:0", "--frame-limit", fmt.Sprint(frameLimit))
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() {
		must(t, cmd.Process.Signal(os.Interrupt))
		must(t, cmd.Wait()) // a clean stop has status 0
	})
	line, err := bufio.NewReader(out).ReadString('\n')
	must(t, err)
	_, address, _ := strings.Cut(line, "ws://")
	return "ws://" + strings.TrimSpace(address)
}

func TestOurClientAgainstGoNostr(t *testing.T) {
	eachSize(t, func(t *testing.T, ctx context.Context, n, frameLimit int) {
		client, server, want := sides(t, n)
		relay := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			conn, err := websocket.Accept(w, r, nil)
			if err != nil {
				return
			}
			defer conn.CloseNow() //nolint:errcheck // the client has gone
			conn.SetReadLimit(512_000)
			for theirs := negentropy.New(server.vector, frameLimit); err == nil; {
				var frame nip77.MessageEnvelope
				_, text, _ := conn.Read(ctx)
				switch e := nip77.ParseNegMessage(text).(type) {
				case *nip77.OpenEnvelope:
					frame = nip77.MessageEnvelope{SubscriptionID: e.SubscriptionID, Message: e.Message}
				case *nip77.MessageEnvelope:
					frame = *e
				default:
					return
				}
				if frame.Message, err = theirs.Reconcile(frame.Message); err == nil {
					err = conn.Write(ctx, websocket.MessageText, []byte(frame.String()))
				}
			}
		}))
		defer relay.Close()
		cmd := exec.CommandContext(ctx, os.Getenv("SPECCTL"), "negentropy", "reconcile", client.path, "ws"+relay.URL[len("http"):], "-o", "csv")
		var stderr strings.Builder
		cmd.Stderr = &stderr
		said, err := cmd.Output()
		if status := min(len(want), 1); cmd.ProcessState.ExitCode() != status { // 0 is equal, 1 different
			t.Fatalf("got %v, want status %d: %s", err, status, &stderr)
		}
		expect(t, strings.Fields(strings.TrimPrefix(string(said), "side,id")), want)
	})
}

func TestGoNostrAgainstOurServer(t *testing.T) {
	eachSize(t, func(t *testing.T, ctx context.Context, n, frameLimit int) {
		client, server, want := sides(t, n)
		conn, _, err := websocket.Dial(ctx, serve(t, server, frameLimit), nil) //nolint:bodyclose // the library closes it
		must(t, err)
		defer conn.CloseNow() //nolint:errcheck // the exchange is over
		conn.SetReadLimit(16 << 20)

		theirs := negentropy.New(client.vector, frameLimit)
		lists := make(chan []string)
		for name, ids := range map[string]chan string{"have,": theirs.Haves, "need,": theirs.HaveNots} {
			go func() {
				var list []string
				for id := range ids {
					list = append(list, name+id)
				}
				lists <- list
			}()
		}
		frame := nip77.OpenEnvelope{SubscriptionID: "1", Message: theirs.Start()}.String()
		for next := "start"; next != ""; frame = (nip77.MessageEnvelope{SubscriptionID: "1", Message: next}).String() {
			must(t, conn.Write(ctx, websocket.MessageText, []byte(frame)))
			_, text, err := conn.Read(ctx)
			must(t, err)
			answer, ok := nip77.ParseNegMessage(text).(*nip77.MessageEnvelope)
			if !ok {
				t.Fatalf("got %s", text)
			}
			next, err = theirs.Reconcile(answer.Message)
			must(t, err)
		}
		expect(t, append(<-lists, <-lists...), want)
	})
}

func TestNostrToolsAgainstOurServer(t *testing.T) {
	eachSize(t, func(t *testing.T, ctx context.Context, n, frameLimit int) {
		client, server, want := sides(t, n)
		url := serve(t, server, frameLimit)
		for filter, want := range map[string][]string{`{}`: want, `{"search":"x"}`: {"refused,blocked"}} {
			said, err := exec.CommandContext(ctx, "node", "client.js", url, client.path, filter).CombinedOutput()
			must(t, err)
			expect(t, strings.Fields(string(said)), want)
		}
	})
}
