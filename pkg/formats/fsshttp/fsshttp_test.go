package fsshttp_test

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func items(data []byte, maxSize int64) []fsshttp.Item {
	r := fsshttp.Reader{MaxSize: maxSize}
	return slices.Collect(r.Items(fsshttp.Detect(data), io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))))
}

func compressed(data string, wrap func(io.Writer) io.WriteCloser) string {
	var b bytes.Buffer
	w := wrap(&b)
	Must(io.WriteString(w, data))
	Must(0, w.Close())
	return b.String()
}

func gzipped(data string) string {
	return compressed(data, func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) })
}

const multipart = "Content-Type: multipart/related; boundary=edge\r\n"

func TestEveryContainerGivesThePayload(t *testing.T) {
	payload := Download(Fill(0xff, 20_000))
	soap := SOAP("Response", URL, Inline("Response", 9, "", []byte(`{"not":"FSSHTTPB"}`))+Inline("Response", 1, "", payload))
	mtom := MTOM(SOAP("Response", URL, Included("Response", 1)), payload)
	packed := gzipped(mtom)
	wide := []byte{0xff, 0xfe}
	for _, c := range []byte(soap) {
		wide = append(wide, c, 0)
	}
	var latin []rune
	for _, c := range []byte(mtom) {
		latin = append(latin, rune(c))
	}
	for name, container := range map[string]string{
		"SOAP":            soap,
		"SOAP in UTF-16":  string(wide),
		"WOPI":            "\ufeff<ResponseVersion/><ResponseCollection><Response>" + Inline("Response", 1, "", payload) + "</Response></ResponseCollection>",
		"MTOM":            mtom,
		"HTTP":            HTTP(OK, "", mtom),
		"after a request": HTTP("GET / HTTP/1.1", "", "") + "HTTP/1.1 100 Continue\r\n\r\n" + HTTP(OK, "", soap),
		"a preamble":      HTTP(OK, multipart, "This is a message in several parts."+mtom),
		"among other traffic": string(ZIP("raw/1_c.txt", HTTP("PROPPATCH http://other.example/ HTTP/1.1", "", ""), "raw/1_s.txt", "ICY 200 OK",
			"raw/2_s.txt", HTTP(OK, "", "<html><script>isSubRequest = a<b&&c</script>"), "raw/3_c.txt", Post+"\r\nExpect: 100-continue\r\nContent-Length: 9\r\n\r\n",
			"raw/3_s.txt", HTTP("HTTP/1.1 401 Unauthorized", multipart, "who are you"), "raw/4_c.txt", HTTP(Post, "", ""), "raw/4_s.txt", HTTP(OK, "", mtom))),
		"HTTP/2, bare":  "HTTP/2 200\r\n\r\n" + string(payload),
		"chunked gzip":  fmt.Sprintf("%s\r\nTransfer-Encoding: chunked\r\nContent-Encoding: gzip\r\n\r\n5\r\n%s\r\n%x\r\n%s\r\n0\r\n\r\n", OK, packed[:5], len(packed)-5, packed[5:]),
		"stale headers": OK + "\r\nTransfer-Encoding: chunked\r\nContent-Encoding: gzip\r\n\r\n" + mtom,
		"zlib":          HTTP(OK, "Content-Encoding: deflate\r\n", compressed(mtom, func(w io.Writer) io.WriteCloser { return zlib.NewWriter(w) })),
		"raw deflate":   HTTP(OK, "Content-Encoding: deflate\r\n", compressed(mtom, func(w io.Writer) io.WriteCloser { return Must(flate.NewWriter(w, 5)) })),
		"SAZ":           string(ZIP("raw/1_c.txt", HTTP(Post, "", ""), "raw/../../1_s.txt", HTTP(OK, "", mtom))),
		"HAR as text":   `{"log":{"pages":[],"entries":[{"response":{"content":{"text":` + string(Must(json.Marshal(string(latin)))) + `}}}]}}`,
	} {
		if got := items([]byte(container), 1<<20); len(got) != 1 || !bytes.Equal(got[0].Payload, payload) {
			t.Errorf("%s: got %.200v", name, got)
		}
	}
}

func TestDamageIsReportedWithoutHeadersAndDoesNotStopTheRest(t *testing.T) {
	query := Sample("query.bin")
	good := HTTP(Post, "", SOAP("Request", "", Inline("Request", 1, "", query)))
	capture := ZIP(
		"raw/10_c.txt", good, // sessions go by number, not by name
		"raw/1_c.txt", HTTP(Post, "", SOAP("Request", URL, Included("Request", 1))),
		"raw/2_c.txt", Post+"\r\nCookie "+Secret+"\r\n\r\n",
		"raw/3_c.txt", good[:len(good)-20],
		"raw/4_c.txt", HTTP(Post, "", "CRC"),
		"raw/5_s.txt", HTTP(OK, "Content-Encoding: gzip\r\n", "\x1f\x8b unrelated"),
		"raw/6_c.txt", HTTP(Post, "", MTOM(SOAP("Request", URL, Included("Request", 1)), bytes.ToValidUTF8(query, []byte("\ufffd")))),
	)
	var got []string
	for _, item := range items(bytes.Replace(capture, []byte("CRC"), []byte("CRD"), 1), 1<<20) {
		if item.Damage != nil && item.Damage.Rule == "fsshttp.unanswered" { // none has a response
			continue
		} else if item.Damage != nil {
			item.Place += " " + item.Damage.Rule
			item.Call.URL = item.Damage.Message
		}
		if got = append(got, item.Place); strings.Contains(item.Call.URL, Secret) {
			t.Errorf("a secret is in %+v", item)
		}
	}
	want := "!raw/1_c.txt#1 fsshttp.mime,!raw/2_c.txt fsshttp.http,!raw/3_c.txt#1,!raw/3_c.txt fsshttp.envelope,!raw/3_c.txt fsshttp.http," +
		"!raw/4_c.txt fsshttp.archive,!raw/6_c.txt#1 fsshttp.mangled-part,!raw/10_c.txt#1"
	if strings.Join(got, ",") != want {
		t.Fatalf("got %q", got)
	}
}

func TestALostPayloadIsNeverPassedOver(t *testing.T) {
	payload := Download([]byte("text"))
	mtom := MTOM(SOAP("Response", "http://alias.example/", Included("Response", 1)), payload)
	request := HTTP(Post, "", SOAP("Request", URL+"?id=7&amp;access_token="+Secret, Inline("Request", 1, "", nil)))
	answered := func(response string) []byte { return ZIP("raw/1_c.txt", request, "raw/1_s.txt", response) }
	whole := answered(HTTP(OK, multipart, mtom))
	for want, capture := range map[string][]byte{
		"payload of " + URL + "?id=7":          whole,
		"archive, payload of " + URL + "?id=7": whole[:len(whole)-30],
		"http":                                 answered(OK + "\r\nContent-Length: 500\r\n\r\n"),
		"mime":                                 answered(HTTP(OK, multipart, "wiped")),
		"mime, payload of":                     answered(HTTP(OK, multipart, strings.Replace(mtom, "--edge", "-?edge", 1))),
		"envelope":                             answered(HTTP(OK, "", strings.Replace(mtom, string(payload[:12]), "overwritten!", 1))),
	} {
		var got []string
		for _, item := range items(capture, 1<<20) {
			if item.Damage != nil {
				got = append(got, strings.TrimPrefix(item.Damage.Rule, "fsshttp."))
			} else if bytes.Equal(item.Payload, payload) {
				got = append(got, strings.TrimSpace("payload of "+item.Call.URL))
			}
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestLimits(t *testing.T) {
	long := "<SubRequest>" + strings.Repeat(" ", 1<<20)
	for name, container := range map[string][]byte{
		"inflating": []byte(HTTP(OK, "Content-Encoding: gzip\r\n", gzipped(long))), "body": []byte(HTTP(OK, "", long)), "member": ZIP("raw/1_c.txt", long),
		"nesting": bytes.Repeat([]byte("<SubRequest>"), 300), "HAR": []byte(`{"log":{"entries":[{"comment":"` + long),
	} {
		if got := items(container, 1<<16); len(got) != 1 || !errors.Is(got[0].Err, wire.ErrLimit) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func FuzzItems(f *testing.F) {
	Seed(f, "capture.saz", "capture.har", "response.http")
	f.Add([]byte(HTTP(OK, "Content-Encoding: gzip\r\n", gzipped(SOAP("Request", URL, Inline("Request", 1, "", Request()))))))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, item := range items(data, 1<<20) {
			if (item.Payload != nil) == (item.Damage != nil || item.Err != nil) || len(item.Payload) > 1<<22 {
				t.Fatalf("got %+v", item)
			}
		}
	})
}
