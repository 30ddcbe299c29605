//go:build linux

package main

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// TestACaptureByTcpdumpHasTheCallsThatTsharkSees takes real loopback traffic. It needs the right to capture.
func TestACaptureByTcpdumpHasTheCallsThatTsharkSees(t *testing.T) {
	if os.Getenv("SPECCTL_CAPTURE") == "" {
		t.Skip("it captures packets, and so runs only with SPECCTL_CAPTURE=1, as in .ci/run")
	}
	for _, tool := range []string{"tcpdump", "tshark"} {
		if _, err := exec.LookPath(tool); err != nil || os.Geteuid() != 0 {
			t.Skip("it needs root and", tool)
		}
	}
	for _, device := range []string{"lo", "any"} {
		t.Run(device, func(t *testing.T) {
			t.Parallel()
			path := captureCalls(t, device)
			const allAsHTTP = "tcp.port==1-65535,http" // a random port may be one that tshark knows for another protocol
			seen, err := exec.Command("tshark", "-r", path, "-d", allAsHTTP, "-2", "-Y", "http.request.method == POST && http.response_in",
				"-T", "fields", "-e", "http.request.uri").Output()
			if err != nil {
				t.Fatal(err)
			}
			want := slices.Sorted(slices.Values(strings.Fields(string(seen))))
			var got []string
			for _, e := range dataOf[struct {
				Events []struct{ URL, Outcome, SHA256 string }
			}](t, 0, "fsshttpb", "timeline", path).Events {
				got = append(got, e.URL)
				if e.Outcome != "ok" || e.SHA256 != fmt.Sprintf("%x", sha256.Sum256(readFile(t, samples, "draft.docx"))) {
					t.Errorf("got %+v", e)
				}
			}
			if slices.Sort(got); len(want) != 20 || !slices.Equal(got, want) {
				t.Errorf("got %v, and tshark %v", got, want)
			}
		})
	}
}

// captureCalls downloads 20 files over 4 connections, among other calls, and returns the capture of that.
func captureCalls(t *testing.T, device string) string {
	query, download := readFile(t, samples, "query.bin"), readFile(t, samples, "download.bin")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		if r.Method != http.MethodPost {
			_, _ = w.Write(make([]byte, 100_000))
			return
		}
		for piece := range slices.Chunk(download, 700) { // flushing makes the body chunked
			_, _ = w.Write(piece)
			_ = http.NewResponseController(w).Flush()
		}
	}))
	defer server.Close()
	path := filepath.Join(t.TempDir(), "calls.pcap")
	stop := startTcpdump(t, device, server.Listener.Addr().(*net.TCPAddr).Port, path)
	call := func(client *http.Client, method, name string, body []byte) {
		request, _ := http.NewRequestWithContext(t.Context(), method, server.URL+name, bytes.NewReader(body))
		if body != nil {
			request.Header.Set("Expect", "100-continue")
		}
		response, err := client.Do(request)
		if err != nil {
			t.Error(err)
			return
		}
		_, _ = io.Copy(io.Discard, response.Body)
		response.Body.Close()
	}
	var clients sync.WaitGroup
	for c := range 4 {
		clients.Go(func() {
			client := &http.Client{Transport: &http.Transport{ExpectContinueTimeout: time.Second}}
			defer client.CloseIdleConnections()
			for n := range 5 {
				call(client, http.MethodPost, fmt.Sprintf("/wopi/files/%d-%d", c, n), query)
				call(client, http.MethodGet, "/picture", nil)
			}
		})
	}
	clients.Wait()
	call(server.Client(), http.MethodHead, "/the-last-call", nil)
	for tries := 0; tries < 200 && !bytes.Contains(readFile(t, path), []byte("/the-last-call")); tries++ {
		time.Sleep(50 * time.Millisecond)
	}
	stop()
	return path
}

func startTcpdump(t *testing.T, device string, port int, path string) (stop func()) {
	cmd := exec.Command("tcpdump", "-i", device, "-Z", "root", "-U", "-B", "32768", "-w", path,
		fmt.Sprintf("host 127.0.0.1 and tcp port %d", port))
	said, err := cmd.StderrPipe()
	if err := errors.Join(err, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	stop = sync.OnceFunc(func() {
		_ = cmd.Process.Signal(os.Interrupt)
		_ = cmd.Wait()
	})
	t.Cleanup(stop)
	for lines := bufio.NewScanner(said); lines.Scan(); {
		if strings.Contains(lines.Text(), "listening on") {
			return stop
		}
	}
	t.Skip("tcpdump cannot capture here")
	return nil
}
