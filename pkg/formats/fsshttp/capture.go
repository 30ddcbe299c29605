package fsshttp

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A member is the request or the response of one Fiddler session: raw/N_c.txt or raw/N_s.txt.
type member struct {
	session uint64
	side    string
	file    *zip.File
}

func (w *walk) readSAZ(input *io.SectionReader) {
	archive, err := zip.NewReader(input, input.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no name is ever used as a path
		w.damage(ruleArchive, "", input.Size(), "the archive's directory is missing or damaged: %v", err)
		return
	}
	var members []member
	for _, file := range archive.File {
		number, side, _ := strings.Cut(file.Name[strings.LastIndexAny(file.Name, `/\`)+1:], "_")
		if session, err := strconv.ParseUint(number, 10, 64); err == nil && (side == "c.txt" || side == "s.txt") {
			members = append(members, member{session, side, file})
		}
	}
	slices.SortStableFunc(members, func(a, b member) int { return cmp.Or(cmp.Compare(a.session, b.session), cmp.Compare(a.side, b.side)) })
	for i, m := range members {
		if i == 0 || m.session != members[i-1].session {
			w.forget()
		}
		if w.readMember(m.file); w.stopped {
			return
		}
	}
}

func (w *walk) readMember(file *zip.File) {
	const encrypted = 1
	place := "!" + file.Name
	offset, _ := file.DataOffset() // Open fails likewise
	if file.UncompressedSize64 > uint64(w.MaxSize) {
		w.emit(Item{Place: place, Err: wire.TooLarge("the member", w.MaxSize)})
		return
	}
	if file.Flags&encrypted != 0 {
		w.damage(ruleArchive, place, offset, "the member is encrypted; save the capture without a password")
		return
	}
	content, err := file.Open()
	if err == nil {
		defer content.Close()
		watched := &watchedReader{r: content}
		if w.readHTTP(watched, place, false); w.expectsPayloads() {
			_, _ = io.Copy(io.Discard, watched) // the CRC is checked at the end
		}
		err = watched.err
	}
	if err != nil {
		w.damage(ruleArchive, place, offset, "the member cannot be read: %v", err)
	}
}

// A watchedReader remembers its failure, which the readers on top of it may swallow.
type watchedReader struct {
	r   io.Reader
	err error
}

func (w *watchedReader) Read(p []byte) (int, error) {
	n, err := w.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		w.err = err
	}
	return n, err
}

type harEntry struct {
	Request struct {
		URL      string  `json:"url"`
		PostData harBody `json:"postData"`
	} `json:"request"`
	Response struct {
		Content harBody `json:"content"`
	} `json:"response"`
}

type harBody struct {
	Text     string `json:"text"`
	Encoding string `json:"encoding"`
}

// readHAR reads one entry at a time, so that those before a cut are kept.
func (w *walk) readHAR(input *io.SectionReader) {
	head := make([]byte, 64)
	n, _ := input.ReadAt(head, 0) // the decoder's read fails likewise
	limited := &io.LimitedReader{R: textenc.NewReader(input, head[:n]), N: w.MaxSize}
	dec := json.NewDecoder(limited)
	err := cmp.Or(seekKey(dec, "log"), seekKey(dec, "entries"))
	if err == nil {
		_, err = dec.Token()
	}
	for i := 0; err == nil && !w.stopped && dec.More(); i++ {
		var entry harEntry
		place := fmt.Sprintf("!entries[%d]", i)
		limited.N = w.MaxSize
		err = dec.Decode(&entry)
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			w.damage(ruleArchive, place, dec.InputOffset(), "%s has the wrong type", cmp.Or(wrong.Field, "the entry"))
			err = nil
		}
		w.startCall(entry.Request.URL)
		w.readHARBody(entry.Request.PostData, place+".request")
		w.readHARBody(entry.Response.Content, place+".response")
	}
	if err == nil && !w.stopped {
		_, err = dec.Token()
	}
	if err != nil && limited.N == 0 {
		w.emit(Item{Err: wire.TooLarge("an entry", w.MaxSize)})
	} else if err != nil {
		w.damage(ruleArchive, "", dec.InputOffset(), "the JSON is damaged or cut short, or has no log.entries")
	}
}

// seekKey enters the object that is next, and stops at the value of key.
func seekKey(dec *json.Decoder, key string) error {
	if _, err := dec.Token(); err != nil {
		return err
	}
	for dec.More() {
		if name, err := dec.Token(); err != nil || name == key {
			return err
		}
		if err := dec.Decode(new(json.RawMessage)); err != nil {
			return err
		}
	}
	return io.ErrUnexpectedEOF
}

func (w *walk) readHARBody(b harBody, place string) {
	body := []byte(b.Text)
	var err error
	if b.Encoding == "base64" {
		body, err = base64.StdEncoding.DecodeString(b.Text)
	} else if bytes.Contains(body, []byte("\u00cf)\u00f39")) { // a signature whose bytes were saved as characters
		if narrowed, err := charmap.ISO8859_1.NewEncoder().Bytes(body); err == nil {
			body = narrowed
		}
	}
	related := mayHoldPayloads(body)
	if err != nil && (related || w.expectsPayloads()) {
		w.damage(ruleArchive, place, 0, "the body's base64 is damaged: %v", err)
	}
	if related {
		w.readBody(body, place)
	}
}
