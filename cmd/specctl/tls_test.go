package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
)

// A tap writes a client's connection down as a pcap file of raw IP, so that the test needs no right to capture.
type tap struct {
	net.Conn
	mutex sync.Mutex
	file  []byte
	next  [2]uint32
}

func (t *tap) note(side int, data []byte) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	be, le, ports := binary.BigEndian, binary.LittleEndian, [2]uint16{50000, 443}
	for piece := range slices.Chunk(data, 1400) {
		packet := be.AppendUint16([]byte{0x45, 0}, uint16(40+len(piece)))
		packet = append(packet, 0, 0, 0x40, 0, 64, 6, 0, 0, 192, 0, 2, byte(1+side), 192, 0, 2, byte(2-side))
		packet = be.AppendUint16(be.AppendUint16(packet, ports[side]), ports[1-side])
		packet = be.AppendUint32(be.AppendUint32(packet, t.next[side]), t.next[1-side])
		packet = append(append(packet, 0x50, 0x18, 0xff, 0xff, 0, 0, 0, 0), piece...)
		t.next[side] += uint32(len(piece))
		t.file = le.AppendUint32(le.AppendUint32(t.file, 1705309200), 0)
		t.file = append(le.AppendUint32(le.AppendUint32(t.file, uint32(len(packet))), uint32(len(packet))), packet...)
	}
}

func (t *tap) Write(p []byte) (int, error) {
	t.note(0, p)
	return t.Conn.Write(p)
}

func (t *tap) Read(p []byte) (int, error) {
	n, err := t.Conn.Read(p)
	t.note(1, p[:n])
	return n, err
}

// captureTLS downloads three files, and pictures of the given size, and leaves tls.pcap and KEYS.txt.
func captureTLS(t *testing.T, useHTTP2 bool, pictureSize int) {
	query, download := readFile(t, samples, "query.bin"), readFile(t, samples, "download.bin")
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		if r.URL.Path == "/picture" {
			_, _ = w.Write(bytes.Repeat([]byte("picture "), pictureSize/8))
			return
		}
		_, _ = w.Write(download)
	}))
	server.EnableHTTP2 = useHTTP2
	server.StartTLS()
	defer server.Close()
	var keys bytes.Buffer
	wire := &tap{file: []byte("\xd4\xc3\xb2\xa1\x02\x00\x04\x00\x00\x00\x00\x00\x00\x00\x00\x00\xff\xff\x00\x00\x65\x00\x00\x00")}
	transport := server.Client().Transport.(*http.Transport)
	transport.TLSClientConfig.KeyLogWriter, transport.MaxConnsPerHost = &keys, 1
	transport.DialContext = func(ctx context.Context, network, address string) (_ net.Conn, err error) {
		wire.Conn, err = new(net.Dialer).DialContext(ctx, network, address)
		return wire, err
	}
	var calls sync.WaitGroup
	for path, body := range map[string][]byte{"/files/1": query, "/files/2": query, "/files/3": query, "/picture": nil} {
		calls.Go(func() {
			response, err := server.Client().Post(server.URL+path, "application/octet-stream", bytes.NewReader(body))
			if err != nil {
				t.Error(err)
				return
			}
			_, _ = io.Copy(io.Discard, response.Body)
			response.Body.Close()
		})
	}
	calls.Wait()
	wire.mutex.Lock()
	defer wire.mutex.Unlock()
	for name, data := range map[string][]byte{"tls.pcap": wire.file, "KEYS.txt": keys.Bytes()} {
		if err := os.WriteFile(name, data, 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func TestTheCommandThatIsGivenDecryptsACapture(t *testing.T) {
	if _, err := exec.LookPath("tshark"); err != nil {
		t.Skip("it needs tshark")
	}
	want := fmt.Sprintf("ok %x\n", sha256.Sum256(readFile(t, samples, "draft.docx")))
	for _, useHTTP2 := range []bool{false, true} {
		// With its dissectors on, tshark repeats the start of each message, and stops at one that is large.
		for dropped, pictureSize := range map[string]int{"": 600_000, "--disable-protocol http --disable-protocol http2": 100_000} {
			t.Chdir(t.TempDir())
			captureTLS(t, useHTTP2, pictureSize)
			advice := run(nil, "fsshttpb", "timeline", "tls.pcap").stdout
			command := strings.Replace(regexp.MustCompile(`tshark .*pcapng`).FindString(advice), dropped, "", 1)
			if said, err := exec.Command("bash", "-c", command).CombinedOutput(); err != nil {
				t.Fatalf("%q: %v: %s", command, err, said)
			}
			got := run(nil, "fsshttpb", "timeline", "--strict", "clear.pcapng", "-r", "--jq", `.findings[], (.data.events[] | "\(.outcome) \(.sha256)")`)
			if got.status != 0 || got.stdout != strings.Repeat(want, 3) {
				t.Errorf("HTTP/2 %v, %q: got %+v", useHTTP2, command, got)
			}
		}
	}
}

func TestTheRecipeLeadsFromHTTPSToTheDocuments(t *testing.T) {
	if _, err := exec.LookPath("tshark"); err != nil {
		t.Skip("it needs tshark")
	}
	recipe := regexp.MustCompile("(?s)```sh tls\n(.*?)```").FindSubmatch(readFile(t, "../../docs/recipes.md"))[1]
	t.Chdir(t.TempDir())
	captureTLS(t, true, 8)
	said, err := exec.Command("bash", "-ec", string(recipe)).CombinedOutput()
	saved, _ := filepath.Glob("documents/*.docx")
	if err != nil || len(saved) == 0 || !bytes.Equal(readFile(t, saved[0]), readFile(t, samples, "draft.docx")) {
		t.Errorf("got %v and %v: %s", saved, err, said)
	}
}
