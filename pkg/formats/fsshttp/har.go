package fsshttp

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/textproto"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/envelope"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/framing"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

type harEntry struct {
	Started string `json:"startedDateTime"`
	Request *struct {
		Method   string      `json:"method"`
		URL      string      `json:"url"`
		Headers  []harHeader `json:"headers"`
		BodySize float64     `json:"bodySize"`
		PostData harBody     `json:"postData"`
	} `json:"request"`
	Response *struct {
		Status  *int        `json:"status"`
		Reason  string      `json:"statusText"`
		Headers []harHeader `json:"headers"`
		Content harBody     `json:"content"`
	} `json:"response"`
}

type harHeader struct {
	Name  string `json:"name"`
	Value any    `json:"value"` // some exporters write numbers
}

type harBody struct {
	MIMEType string          `json:"mimeType"`
	Text     json.RawMessage `json:"text"`
	Encoding string          `json:"encoding"`
}

// readHAR reads one entry at a time, so that those before a cut are kept.
func (w *walk) readHAR() {
	text := utf8Text(w.data)
	defer text.Close()
	abridged := &abridger{r: bufio.NewReaderSize(io.NewSectionReader(text, 0, math.MaxInt64), 64<<10), limit: w.maxSize}
	limited := &io.LimitedReader{R: abridged, N: w.maxSize}
	dec := json.NewDecoder(limited)
	isSound := openEntries(dec)
	for i := 0; isSound && !w.stopped && dec.More(); i++ {
		var entry harEntry
		place := fmt.Sprintf("%s!entries[%d]", w.name, i)
		limited.N = w.maxSize
		err := dec.Decode(&entry)
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			w.emit(loss(ruleArchive, place, 0, "%s has the wrong type", cmp.Or(wrong.Field, "the entry")))
		} else if err != nil {
			isSound = false
			break
		}
		w.readEntry(text, &entry, place)
	}
	isSound = isSound && (w.stopped || closeEntries(dec))
	switch {
	case abridged.err != nil:
		w.emit(failure(w.name, abridged.err))
	case !isSound && limited.N == 0:
		w.emit(failure(w.name, wire.TooLarge("an entry", w.maxSize)))
	case !isSound:
		w.emit(loss(ruleArchive, w.name, abridged.offset,
			"the JSON is damaged or cut short before this offset, or has no log.entries"))
	}
}

// utf8Text returns a file as UTF-8 that can be read at any offset.
func utf8Text(in *io.SectionReader) *input.Input {
	head := make([]byte, 64)
	n, _ := in.ReadAt(head, 0) // the next read fails likewise
	if decoded := textenc.Decode(head[:n]); bytes.HasSuffix(head[:n], decoded) {
		mark := int64(n - len(decoded))
		return input.New("", io.NewSectionReader(in, mark, in.Size()-mark), in.Size()-mark)
	}
	return input.FromStream("", textenc.NewReader(in, head[:n]))
}

func nextIs(dec *json.Decoder, want json.Delim) bool {
	token, _ := dec.Token() // nil if the JSON is damaged
	return token == want
}

const objectEnd = json.Delim('}')

// skipTo skips the members of an object up to one of the keys. It returns that key, objectEnd, or nil for damage.
func skipTo(dec *json.Decoder, keys ...json.Token) json.Token {
	for {
		token, _ := dec.Token()
		if token == objectEnd || slices.Contains(keys, token) {
			return token
		} else if token == nil || dec.Decode(new(json.RawMessage)) != nil {
			return nil
		}
	}
}

// openEntries reads up to the first entry, and reports whether that is where HAR has it.
func openEntries(dec *json.Decoder) bool {
	return nextIs(dec, '{') && skipTo(dec, "log") == "log" && nextIs(dec, '{') && skipTo(dec, "entries") == "entries" && nextIs(dec, '[')
}

// closeEntries reads what follows the last entry, and reports whether it is sound and has no second list of entries.
func closeEntries(dec *json.Decoder) bool {
	closesObject := func() bool { return skipTo(dec, "entries", "log") == objectEnd }
	closesLog := nextIs(dec, ']') && closesObject()
	if !closesLog || !closesObject() {
		return false
	}
	_, err := dec.Token()
	return errors.Is(err, io.EOF)
}

// harHead returns the header of a request or a response. Its Content-Type is the body's mimeType.
func harHead(headers []harHeader, body harBody) *framing.Head {
	h := &framing.Head{Fields: textproto.MIMEHeader{}}
	for _, header := range headers {
		if value, isText := header.Value.(string); isText {
			h.Fields.Add(header.Name, value)
		}
	}
	h.Fields.Set("Content-Type", body.MIMEType)
	return h
}

func (w *walk) readEntry(text io.ReaderAt, entry *harEntry, place string) {
	at, c := parseTime(entry.Started), &channel{}
	r, status := &response{time: at}, -1
	if entry.Response != nil && entry.Response.Status != nil {
		status = *entry.Response.Status
	}
	if q := entry.Request; q != nil {
		h := harHead(q.Headers, q.PostData)
		h.Method, h.Target = cmp.Or(q.Method, http.MethodPost), q.URL
		m := w.requestMessage(h, spot{place: place + ".request", time: at}, Caller{})
		r.request = m.request
		isChallenged := status >= http.StatusMultipleChoices // a client may send no body until it has logged in
		m.readHARBody(text, q.PostData, q.BodySize > 0 || !isChallenged)
		w.emit(m.finish(c)...)
	}
	switch p := entry.Response; {
	case p == nil && (c.carriesOurs || r.request == nil):
		w.emit(loss(ruleArchive, place, 0, "the entry has no response"))
	case p == nil:
	case status == 0 && len(p.Content.Text) <= len(`""`): // the call was never answered
		if r.request != nil && r.request.downloads {
			w.emit(loss(ruleUnanswered, place, 0, "the response to this request is not in the capture"))
		}
	default:
		h := harHead(p.Headers, p.Content)
		h.Status, h.Reason = status, p.Reason
		m := w.responseMessage(h, place+".response", r)
		m.readHARBody(text, p.Content, true)
		w.emit(m.finish(c)...)
	}
	if c.carriesOurs && r.request == nil && entry.Started != "" {
		w.emit(loss(ruleArchive, place, 0, "the entry has no request"))
	}
}

// latin1Signature is part of a message's signature, from an exporter that saves each byte as a Latin-1 character.
const latin1Signature = "\u00cf)\u00f39"

// readHARBody reads one side of an entry. expected tells whether a cell storage call must have a body there.
func (m *message) readHARBody(text io.ReaderAt, b harBody, expected bool) {
	content, size := b.open(text)
	start, err := framing.ReadUpTo(content, min(framing.StartSize, size+1))
	isText := b.Encoding != "base64"
	isMTOM := strings.Contains(b.MIMEType, "application/xop+xml")
	switch {
	case envelope.MayHoldPayloads(m.skipPreamble(start)) || isText && bytes.Contains(start, []byte(latin1Signature)):
		m.relevance = ours
		m.readOurHARBody(io.MultiReader(bytes.NewReader(start), content), size, isText) // it meets any error again
	case envelope.IsMangled(start):
		m.relevance = ours
		m.lose(envelope.RuleMangled, 0, envelope.MangledMessage)
	case err != nil && !isBadText(err):
		m.parts = append(m.parts, failure(m.place, err))
	case err != nil:
		m.lose(ruleArchive, 0, "the body's base64 is damaged: %v", err)
	case len(start) == 0 && expected && (m.mustHoldEnvelope() || isMTOM && m.relevance == undecided && !m.isForeign()):
		m.lose(ruleArchive, 0, "the exporter has left out the body of this cell storage call")
	case len(start) > 0:
		m.passOverBody(start, 0)
	}
}

// isBadText tells damaged base64 or a damaged escape from a failed read.
func isBadText(err error) bool {
	_, isCorrupt := errors.AsType[base64.CorruptInputError](err)
	return isCorrupt || errors.Is(err, io.ErrUnexpectedEOF) || archive.IsDamage(err)
}

func (m *message) readOurHARBody(content io.Reader, size int64, isText bool) {
	body, err := framing.ReadAll(content, size, m.walk.maxSize, "the body")
	if err != nil && !isBadText(err) {
		m.parts = append(m.parts, failure(m.place, err))
		return
	}
	if isText && bytes.Contains(body, []byte(latin1Signature)) {
		body = narrow(body)
	}
	if err != nil {
		m.lose(ruleArchive, 0, "the body's base64 is damaged: %v", err)
	}
	if body = m.skipPreamble(body); !envelope.MayHoldPayloads(body) {
		m.lose(envelope.RuleMangled, 0, envelope.MangledMessage)
		return
	}
	m.readContent(body)
}

// narrow undoes the reading of bytes as Latin-1 or Windows-1252. Text with any other character is returned as it is.
// charmap's own encoder refuses the five bytes that Windows-1252 leaves undefined, which Windows reads as in Latin-1.
func narrow(text []byte) []byte {
	narrowed := make([]byte, 0, len(text))
	for _, r := range string(text) {
		b, ok := charmap.ISO8859_1.EncodeRune(r)
		if !ok {
			b, ok = charmap.Windows1252.EncodeRune(r)
		}
		if !ok {
			return text
		}
		narrowed = append(narrowed, b)
	}
	return narrowed
}

// open returns a body's bytes, and about how many there are.
func (b harBody) open(text io.ReaderAt) (io.Reader, int64) {
	escaped, size := stringOf(b.Text, text)
	content := io.Reader(&unescaper{r: bufio.NewReaderSize(escaped, int(min(size+16, 32<<10)))})
	if b.Encoding == "base64" {
		return base64.NewDecoder(base64.StdEncoding, content), size/4*3 + 3
	}
	return content, size
}
