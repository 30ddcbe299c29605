package xssk

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"iter"
	"runtime"

	"github.com/specctl/specctl/pkg/formats/textenc"
)

// A token is a raw token of encoding/xml and where it lies. Text is a textToken, and the last token
// is an error: io.EOF if all is well.
type token struct {
	value      any
	start, end int64
}

// A textToken is all that matters of character data here.
type textToken bool

const onlySpace textToken = false

// pieceSize is how much text is tokenized in one go.
const pieceSize = 128 << 10

// tokens lists the tokens of text. Tokenizing is most of the cost of validating, so a long text is
// cut before a "<" into pieces that several cores work on. Such a cut is wrong inside a comment or
// the like, which shows as a piece that fails; from its last good token on, the text is read in order.
func tokens(text []byte) iter.Seq[token] {
	return func(yield func(token) bool) {
		var ahead []chan []token
		next, resume := 0, int64(0)
		for len(text) > 2*pieceSize {
			for len(ahead) <= min(runtime.GOMAXPROCS(0), 4) && next < len(text) {
				start, result := next, make(chan []token, 1)
				next = pieceEnd(text, start)
				ahead = append(ahead, result)
				go func(end int) { result <- tokenizePiece(text[:end], start) }(next)
			}
			if len(ahead) == 0 {
				break
			}
			piece := <-ahead[0]
			ahead = ahead[1:]
			last := piece[len(piece)-1]
			for _, t := range piece[:len(piece)-1] {
				if !yield(t) {
					return
				}
			}
			if resume = last.start; !errors.Is(last.value.(error), io.EOF) {
				break
			}
		}
		tokenize(text, resume, yield)
	}
}

func pieceEnd(text []byte, start int) int {
	from := min(start+pieceSize, len(text))
	if i := bytes.IndexByte(text[from:], '<'); i >= 0 {
		return from + i
	}
	return len(text)
}

func tokenizePiece(text []byte, start int) []token {
	piece := make([]token, 0, pieceSize/16)
	tokenize(text, int64(start), func(t token) bool {
		piece = append(piece, t)
		return true
	})
	return piece
}

func tokenize(text []byte, base int64, yield func(token) bool) {
	dec := textenc.NewXMLDecoder(text[base:])
	for {
		t := token{start: base + dec.InputOffset()}
		value, err := dec.RawToken()
		t.value, t.end = value, base+dec.InputOffset()
		if data, isText := value.(xml.CharData); isText {
			t.value = textToken(len(bytes.TrimLeft(data, whiteSpace)) > 0)
		}
		if err != nil {
			t.value = err
		}
		if !yield(t) || err != nil {
			return
		}
	}
}
