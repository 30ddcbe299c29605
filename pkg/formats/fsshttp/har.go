package fsshttp

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/charmap"

	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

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
