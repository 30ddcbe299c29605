package fsshttp_test

import (
	"bytes"
	"encoding/base64"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/andybalholm/brotli"
	"github.com/google/uuid"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	opening      = "Pay the supplier "
	bothVersions = opening + "100 euros.|" + opening + "900 euros."
)

// turns are a download and a save.
func turns() []string {
	return []string{
		Ask(URL, Query()), Reply(URL, SignedDownload(opening, "100 euros.")),
		Ask(URL, SignedSave(1, opening, "900 euros.")), Reply(URL, Saved()),
	}
}

// An outcome is what extract would make of some inputs.
type outcome struct {
	files, rules string
	sound        bool
	calls        []fsshttp.Call
	remarks      string
}

func extract(inputs ...[]byte) outcome {
	var o outcome
	var files []string
	var findings []wire.Finding
	rebuilder := fsshttpd.NewRebuilder(1<<24, func(f fsshttpd.File) error {
		text := string(f.Data)
		if !f.Sound() {
			text = "damaged"
		}
		if !slices.Contains(files, text) {
			files = append(files, text)
		}
		return nil
	})
	walker, failed := formats.Walker{Formats: []string{"fsshttpb"}, MaxSize: 1 << 24}, false
	for _, data := range inputs {
		for part := range walker.Input(input.New("f", bytes.NewReader(data), int64(len(data)))) {
			findings = append(findings, part.Findings...)
			failed = failed || part.Fate == container.Failed || part.Err != nil && !part.Member
			if part.Reason == container.ReasonRemark {
				o.remarks += part.What
			}
			if p, isPayload := part.Value.(*fsshttp.Payload); isPayload {
				o.calls = append(o.calls, p.Call)
				Must(0, rebuilder.Add(p.Message, p.Origin(part.Source)))
			}
		}
	}
	findings = append(findings, Must(rebuilder.Finish())...)
	findings = slices.DeleteFunc(findings, func(f wire.Finding) bool { return f.Severity == wire.Note })
	o.files, o.sound = strings.Join(files, "|"), !failed && wire.Sound(findings, false)
	o.rules = strings.ReplaceAll(strings.Join(Rules(findings), " "), "fsshttp.", "")
	return o
}

func split(message string) (header, body string) {
	header, body, _ = strings.Cut(message, "\r\n\r\n")
	header, _, _ = strings.Cut(header, "Content-Length")
	return header, body
}

func saz(messages ...string) []byte {
	var members []string
	for i, message := range messages {
		members = append(members, fmt.Sprintf("raw/%d_%c.txt", i/2+1, "cs"[i%2]), message)
	}
	return ZIP(members...)
}

// har writes each body with encode, which returns the members of a content object.
func har(encode func(body string) string, messages ...string) []byte {
	var entries []string
	for pair := range slices.Chunk(messages, 2) {
		_, request := split(pair[0])
		_, response := split(pair[1])
		entries = append(entries,
			fmt.Sprintf(`{"startedDateTime":"2024-01-15T10:00:00+01:00","request":{"method":"POST",`+
				`"url":"http://h/cellstorage.svc","postData":{%s}},"response":{"status":200,"content":{%s}}}`, encode(request), encode(response)))
	}
	return []byte(`{"log":{"entries":[` + strings.Join(entries, ",") + `]}}`)
}

func inBase64(body string) string {
	return `"encoding":"base64","text":"` + base64.StdEncoding.EncodeToString([]byte(body)) + `"`
}

func withSurrogates(body string) string {
	var b strings.Builder
	for _, c := range []byte(body) {
		fmt.Fprintf(&b, `\u%04x`, int(c)+0xdc00*int(c>>7))
	}
	return `"text":"` + b.String() + `"`
}

func TestEveryDocumentComesOutOrTheLossIsReported(t *testing.T) {
	m := turns()
	header, body := split(m[1])
	saveHeader, saveBody := split(m[2])
	with := func(reply string) []byte { return []byte(m[0] + reply + m[2] + m[3]) }
	sized := func(by int) string { return fmt.Sprintf("%sContent-Length: %d\r\n\r\n%s", header, len(body)+by, body) }
	coded := func(coding string, packed []byte) string {
		return HTTP(OK, "Content-Encoding: "+coding+"\r\n", string(packed))
	}
	identified := func(message, url string) string {
		header, body := split(message)
		line, _, _ := strings.Cut(header, "\r\n")
		return HTTP(line, "", strings.Replace(body, `Url="`+URL+`"`, `Url="`+url+`" ResourceID="7"`, 1))
	}
	expecting := fmt.Sprintf("%sExpect: 100-continue\r\nContent-Length: %d\r\n\r\n", saveHeader, len(saveBody))
	headOnly := "HEAD /a HTTP/1.1\r\n\r\n" + OK + "\r\nContent-Length: 5000\r\n\r\n"
	unchanged := "GET /a HTTP/1.1\r\n\r\nHTTP/1.1 304 Not Modified\r\nContent-Length: 50\r\n\r\n"
	chunked := fmt.Sprintf("%sTransfer-Encoding: chunked\r\n\r\n%x;x=y\r\n%s\r\n0\r\nTiming: 5\r\n\r\n", header,
		len(body), body)
	for name, c := range map[string]struct {
		input        []byte
		files, rules string
	}{
		"a stream": {with(m[1]), bothVersions, ""},
		"100 Continue": {[]byte(m[0] + m[1] + expecting + "HTTP/1.1 100 Continue\r\n\r\n" + saveBody + m[3]),
			bothVersions, ""},
		"a challenge": {[]byte(m[0] + m[1] + expecting + HTTP("HTTP/1.1 401 No", "", "") + m[2] + m[3]),
			bothVersions, ""},
		"HEAD and 304":         {with(m[1] + headOnly + unchanged), bothVersions, ""},
		"a trailer":            {with(chunked), bothVersions, ""},
		"pipelining":           {[]byte(m[0] + m[2] + m[1] + m[3]), opening + "100 euros.|" + opening + "900 euros.", ""},
		"ended by a close":     {with(header + "\r\n" + body), bothVersions, ""},
		"Brotli":               {with(coded("br", Packed([]byte(body), brotli.NewWriter))), bothVersions, ""},
		"zstd, then gzip":      {with(coded("zstd, gzip", Gzip(Zstd([]byte(body))))), bothVersions, ""},
		"an unknown coding":    {with(coded("xpress", Fill(1, 40))), "", "http fsshttpd.incomplete"},
		"too short a length":   {with(sized(-4)), bothVersions, "http mime"},
		"too long a length":    {with(sized(90)), bothVersions, "http"},
		"junk between":         {with(m[1] + "\x00junk"), bothVersions, "http"},
		"joined in the middle": {[]byte(m[3][60:] + m[0] + m[1] + m[2] + m[3]), bothVersions, "http"},
		"no answer":            {[]byte(headOnly + m[0]), "", "unanswered"},
		"a page for an answer": {[]byte(m[0] + HTTP(OK, "", "<html/>")), "", "http"},
		"nothing of ours":      {[]byte(headOnly), "", "no-payload"},
		"a member's length":    {saz(m[0], sized(-len(body)), m[2], m[3]), bothVersions, "content-length"},
		"a member's CRC":       {bytes.Replace(saz(m[0], m[1]), []byte("OK\r"), []byte("Ok\r"), 1), "damaged", "archive"},
		"renamed": {saz(identified(m[0], "a"), identified(m[1], "a"), identified(m[2], "b"), m[3]),
			bothVersions, ""},
		"renamed, told late": {saz(m[0], identified(m[1], URL), Ask("b", SignedSave(1, opening, "900 euros.")),
			identified(m[3], "b")), bothVersions, ""},
		"a session without its response": {ZIP("raw/1_c.txt", m[0], "raw/1_s.txt", m[1], "raw/2_c.txt", m[2], "raw/2_s.txt", ""),
			bothVersions, "unanswered"},
		"a session without its request": {ZIP("raw/1_c.txt", m[0], "raw/1_s.txt", m[1], "raw/2_s.txt", m[3]), opening + "100 euros.", "unasked"},
		"HAR":                           {har(inBase64, m...), bothVersions, ""},
		"HAR with surrogates":           {har(withSurrogates, m...), bothVersions, ""},
		"HAR without bodies":            {har(func(string) string { return `"size":9` }, m...), "", "archive no-payload"},
	} {
		if got := extract(c.input); got.files != c.files || got.rules != c.rules {
			t.Errorf("%s: got %q and %q", name, got.files, got.rules)
		}
	}
}

func TestLongBodiesOfAHARFileAreReadFromTheirPlace(t *testing.T) {
	long := strings.Repeat(`a\"b`, 20_000)
	inline := HTTP(OK, "", SOAP("Response", URL, Inline("Response", 1, "", SignedDownload(long, "."))))
	asked := HTTP(Post, "", SOAP("Request", URL, Inline("Request", 1, "", Query())))
	for _, capture := range [][]byte{
		har(asText, asked, inline), har(inBase64, asked, inline),
		har(withSurrogates, asked, Reply(URL, SignedDownload(long, "."))),
	} {
		if got := extract(capture); got.files != long+"." || !got.sound || !got.calls[1].Time.Equal(Monday) {
			t.Errorf("got %.60q and %q", got.files, got.rules)
		}
	}
}

func TestTwoDirectionsInTwoFilesArePairedInOrder(t *testing.T) {
	editors := HTTP(Post, "", SOAP("Request", "b", Inline("Request", 1, ` PartitionID="`+EditorsPartition+`"`, Query())))
	answer := func(url string) string { return Reply(url, Download([]byte("text"))) }
	got := extract([]byte(Ask("a", Query())+Ask("unanswered", Query())+editors),
		[]byte(answer("a")+answer("b")+answer("c")))
	var pairs []string
	for _, call := range got.calls[3:] {
		pairs = append(pairs, fmt.Sprint(call.URL, " ", call.Partition))
	}
	if want := "[a " + uuid.Nil.String() + " b " + EditorsPartition + " c <nil>]"; fmt.Sprint(pairs) != want {
		t.Fatalf("got %v", pairs)
	}
}

func TestURLsKeepOnlyWhatIsHarmless(t *testing.T) {
	for url, want := range map[string]string{
		"https://u:SECRET@h/a.docx#SECRET":                 "https://h/a.docx",
		"https://u:SE/CRET@h/a":                            "https://h/a",
		"https://h:8443/a;s=SECRET/b@c;SECRET":             "https://h:8443/a/b@c",
		"https://h/(S(SECRET))/a?id=7&amp;code=SECRET":     "https://h/a?id=7",
		"https://h/a?id=1;t=SECRET&amp;SourceDoc=%7Bab%7D": "https://h/a?SourceDoc=%7Bab%7D",
		"https://h/a?id=https%3A%2F%2Fx%3Ft%3DSECRET":      "https://h/a",
		"https://h/r/x%3Ft%3DSECRET":                       "https://h/r/x",
		"https://h/Q%231%20R&amp;D.docx":                   "https://h/Q%231%20R&D.docx",
	} {
		if got := extract([]byte(Ask(url, Query()))).calls[0].URL; got != want {
			t.Errorf("%s: got %s", url, got)
		}
	}
}

func TestPacketCaptures(t *testing.T) {
	m := turns()
	whole := Connection(50000, 0, m...)
	isData := func(p Packet) bool { return len(p.Data) > 0 }
	at := slices.IndexFunc(whole, func(p Packet) bool { return bytes.Contains(p.Data, []byte(opening)) })
	swapped := slices.Clone(whole)
	swapped[at], swapped[at-1] = swapped[at-1], swapped[at]
	twice := slices.Concat(whole[:at+1], whole[at-1:], whole[at:at+1])
	late := slices.Concat(Connection(2, 0, m[0], m[1])[:3], Connection(3, 0, "GET / HTTP/1.1\r\n\r\n"),
		Connection(2, 0, m[0], m[1])[3:],
		Connection(1, time.Hour, m[2], m[3]))
	ethernet := func(packets []Packet) []byte { return Pcap(Ethernet, 65535, packets) }
	file, macs := ethernet(whole), Ethernet.Header[:12]
	wifi := "\x08\x01\x00\x00" + macs + macs[:6] + "\x00\x00\xaa\xaa\x03\x00\x00\x00\x08\x00"
	beside := func(turns ...string) []byte {
		return ethernet(slices.Concat(whole, Connection(7, time.Minute, turns...)))
	}
	picture := Connection(7, time.Minute, "GET /a HTTP/1.1\r\n\r\n", HTTP(OK, "", strings.Repeat("a", 3000)))
	for name, c := range map[string]struct {
		input        []byte
		files, rules string
	}{
		"Ethernet": {file, bothVersions, ""},
		"pcapng":   {Pcapng(Ethernet, whole), bothVersions, ""},
		"two VLANs, IPv6": {Pcapng(Link{Type: 1, Header: macs + "\x88\xa8\x00\x05\x81\x00\x00\x06\x86\xdd",
			IPv6: true}, whole), bothVersions, ""},
		"Linux cooked": {Pcap(Link{Type: 113, Header: "\x00\x00\x00\x01\x00\x06" + macs[:8] + "\x08\x00"}, 65535,
			whole), bothVersions, ""},
		"Linux cooked 2": {Pcapng(Link{Type: 276,
			Header: "\x08\x00\x00\x00\x00\x00\x00\x01\x00\x01\x00\x06" + macs[:8]}, whole), bothVersions, ""},
		"BSD loopback":     {Pcap(Link{Type: 0, Header: "\x02\x00\x00\x00"}, 65535, whole), bothVersions, ""},
		"Windows loopback": {Pcap(Link{Type: 0, Header: "\x18\x00\x00\x00", IPv6: true}, 65535, whole), bothVersions, ""},
		"raw IP":           {Pcap(Link{Type: 101}, 65535, whole), bothVersions, ""},
		"reordered":        {ethernet(swapped), bothVersions, ""},
		"repeated":         {ethernet(twice), bothVersions, ""},
		"no handshake": {ethernet(slices.DeleteFunc(slices.Clone(whole), func(p Packet) bool {
			return !isData(p)
		})), bothVersions, ""},
		"many connections": {ethernet(late), bothVersions, ""},
		"joined in a body": {ethernet(whole[3:]), bothVersions, "http"},
		"an unknown link":  {Pcap(Link{Type: 147}, 65535, whole), "", "no-payload packets"},
		"TLS": {ethernet(Connection(1, 0, "\x16\x03\x01\x00\x01x", "\x16\x03\x03\x00\x01x")), "",
			"encrypted no-payload"},
		"through a proxy": {ethernet(Connection(1, 0, "CONNECT h:443 HTTP/1.1\r\n\r\n", OK+"\r\n\r\n",
			"\x16\x03\x01\x00\x01x")), "", "encrypted no-payload"},
		"HTTP/2":            {ethernet(Connection(1, 0, "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")), "", "no-payload"},
		"Wi-Fi":             {Pcap(Link{Type: 105, Header: wifi}, 65535, whole), bothVersions, ""},
		"Wi-Fi as Ethernet": {Pcap(Link{Type: 1, Header: wifi}, 65535, whole), bothVersions, ""},
		"radiotap":          {Pcap(Link{Type: 127, Header: "\x00\x00\x08\x00\x00\x00\x00\x00" + wifi}, 65535, whole), bothVersions, ""},
		"link type 228":     {Pcap(Link{Type: 228}, 65535, whole), bothVersions, ""},
		"link type 229":     {Pcap(Link{Type: 229, IPv6: true}, 65535, whole), bothVersions, ""},
		"USB":               {Pcap(Link{Type: 220}, 65535, whole[:2]), "", "no-payload"},
		"behind SOCKS": {ethernet(Connection(1, 0, slices.Concat([]string{"\x04\x01\x00\x50\xc0\x00\x02\x02\x00", "\x00\x5a\x00\x00\x00\x00\x00\x00"}, m)...)),
			bothVersions, ""},
		"a keep-alive first": {ethernet(slices.Concat([]Packet{{Port: 50000, Seq: whole[2].Seq - 1, Data: []byte{0}}}, whole[2:])), bothVersions, ""},
		"a cancelled GET":    {beside("GET /a HTTP/1.1\r\n\r\n", OK+"\r\nContent-Length: 900\r\n\r\nab"), bothVersions, ""},
		"an odd header":      {beside("GET /a HTTP/1.1\r\n\r\n", OK+"\r\nno field\r\nContent-Length: 0\r\n\r\n"), bothVersions, ""},
		"other junk":         {beside("GET /a HTTP/1.1\r\n\r\n\x01\x02", HTTP(OK, "", "")+"\x01\x02"), bothVersions, ""},
		"a length that swallows a call": {beside("GET /a HTTP/1.1\r\n\r\n", OK+"\r\nContent-Length: 9000\r\n\r\n"+strings.Repeat("a", 20)+m[1]),
			bothVersions, "http"},
		"a gap in another body": {ethernet(slices.Concat(whole, slices.Delete(picture, 5, 6))), bothVersions, ""},
		"only the server's side": {ethernet(slices.DeleteFunc(slices.Clone(whole), func(p Packet) bool { return !p.FromServer })),
			opening + "100 euros.", "unasked"},
		"cut in a packet": {file[:len(file)-9], bothVersions, "packets"},
	} {
		if got := extract(c.input); got.files != c.files || got.rules != c.rules {
			t.Errorf("%s: got %q and %q", name, got.files, got.rules)
		}
	}
	if got := extract(Pcap(Ethernet, 300, whole)); !strings.Contains(got.rules, "packets") {
		t.Errorf("a short snap length gave %q", got.rules)
	}
	for i, p := range whole {
		if got := extract(ethernet(slices.Delete(slices.Clone(whole), i, i+1))); isData(p) &&
			!strings.Contains(got.rules, "gap") {
			t.Errorf("without packet %d: got %q and %q", i, got.files, got.rules)
		}
	}
	if got := extract(file); !got.calls[3].Time.Truncate(time.Second).Equal(Monday.Add(2 * time.Second)) {
		t.Errorf("the save is dated %v", got.calls[3].Time)
	}
}

func TestDamageGivesTheSameFilesOrAFailure(t *testing.T) {
	m := turns()
	stream, packets := strings.Join(m, ""), Connection(50000, 0, m...)
	bare := [][]byte{SignedDownload(opening, "100 euros."), SignedSave(1, opening, "900 euros.")}
	// A stream that ends between messages, or a packet capture between packets, is a sound one of less.
	wholeEnds := map[string][]int{"stream": {len(m[0]), len(m[0] + m[1])}}
	for n := range packets {
		wholeEnds["pcap"] = append(wholeEnds["pcap"], len(Pcap(Ethernet, 65535, packets[:n])))
	}
	random := rand.New(rand.NewPCG(13, 0))
	for name, inputs := range map[string][][]byte{
		"bare": bare, "stream": {[]byte(stream)}, "SAZ": {saz(m...)}, "HAR": {har(inBase64, m...)},
		"pcap": {Pcap(Ethernet, 65535, packets)},
	} {
		for range *damageRuns {
			n := random.IntN(len(inputs))
			at := random.IntN(len(inputs[n]))
			flipped, cut := slices.Clone(inputs), slices.Clone(inputs)
			flipped[n], cut[n] = bytes.Clone(inputs[n]), inputs[n][:at]
			flipped[n][at] ^= 1 << random.IntN(8)
			if got := extract(flipped...); got.sound && got.files != bothVersions {
				t.Errorf("%s: a flip at %d of input %d, from %q to %q, gave %q", name, at, n,
					inputs[n][max(at-20, 0):at+1], flipped[n][at], got.files)
			}
			if got := extract(cut...); got.sound && got.files != bothVersions && !slices.Contains(wholeEnds[name], at) {
				t.Errorf("%s: a cut at %d of input %d gave %q", name, at, n, got.files)
			}
		}
	}
}

var damageRuns = flag.Int("damage", 150, "how many flips and cuts of each capture to try")

func TestAFailedReadIsNeverBlamedOnTheCapture(t *testing.T) {
	m := turns()
	padding := HTTP("GET / HTTP/1.1", "", "") + HTTP(OK, "", strings.Repeat("x", 70_000)) // past what detection reads
	for name, data := range map[string][]byte{
		"stream": []byte(padding + strings.Join(m, "")),
		"SAZ":    saz(slices.Concat([]string{m[0], HTTP(OK, "", padding)}, m)...),
		"HAR":    har(inBase64, slices.Concat([]string{m[0], Reply(URL, Download(Fill(1, 70_000)))}, m)...),
		"pcap":   Pcap(Ethernet, 65535, slices.Concat(Connection(1, 0, padding), Connection(2, 0, m...))),
	} {
		for from := len(data) - 1; from > len(data)-6000; from -= 97 {
			failed := false
			for part := range formats.WalkReaderAt("f", Failing{Data: data, From: int64(from)}, int64(len(data))) {
				failed = failed || errors.Is(part.Err, ErrDisk)
				if !wire.Sound(part.Findings, false) {
					t.Fatalf("%s, failing from %d: %+v", name, from, part.Findings)
				}
			}
			if !failed {
				t.Fatalf("%s, failing from %d: no error", name, from)
			}
		}
	}
}

func FuzzCaptures(f *testing.F) {
	m := turns()
	packets := Connection(50000, 0, m...)
	for _, seed := range [][]byte{Pcap(Ethernet, 65535, packets), Pcapng(Ethernet, packets),
		[]byte(strings.Join(m, "")), har(withSurrogates, m...)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if got := extract(data); got.sound && len(got.calls) == 0 && got.remarks == "" && fsshttp.Detect(data) != "" &&
			data[0] != 'P' {
			t.Fatal("nothing was read, and nothing was said")
		}
	})
}
