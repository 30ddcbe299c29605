package framing

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"strings"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zlib"

	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	zlibCoding = &archive.Compression{Name: "zlib", Open: func(r io.Reader) (io.Reader, error) {
		return zlib.NewReader(r)
	}}
	brotliCoding = &archive.Compression{Name: "Brotli", Open: func(r io.Reader) (io.Reader, error) {
		return brotli.NewReader(r), nil
	}}
)

// codings lists the compressions of a body, in the order in which they were applied.
func (h *Head) codings() []string {
	all := slices.Concat(h.Values("Content-Encoding"), h.Values("Transfer-Encoding"))
	return slices.DeleteFunc(all, func(coding string) bool { return coding == "chunked" || coding == "identity" })
}

// decodeCodings undoes the codings. It trusts the bytes over the header, since some tools save a body decoded.
func (o Options) decodeCodings(r io.Reader, codings []string) io.Reader {
	const most = 4
	if len(codings) > most {
		return failedReader{archive.Damagef("it has more than %d codings", most)}
	}
	for _, coding := range slices.Backward(codings) {
		buffered := bufio.NewReader(r)
		head, _ := buffered.Peek(512) // the next read fails likewise
		r = o.decodeCoding(buffered, head, coding)
	}
	return r
}

func (o Options) decodeCoding(r io.Reader, head []byte, coding string) io.Reader {
	isZlib := len(head) >= 2 && head[0]&0x0f == 8 && binary.BigEndian.Uint16(head)%31 == 0 // RFC 1950 2.2
	switch compression := archive.CompressionOf(head); {
	case compression != nil:
		return compression.Inflate(r)
	case len(head) == 0, o.IsPlain != nil && o.IsPlain(head), strings.Contains(coding, "gzip"), coding == "zstd":
		return r
	case coding == "br":
		return brotliCoding.Inflate(r)
	case coding == "deflate" && isZlib:
		return zlibCoding.Inflate(r)
	case coding == "deflate": // some servers leave out the zlib wrapper
		return archive.Deflate.Inflate(r)
	default:
		return failedReader{archive.Damagef("its coding is none of gzip, deflate, br and zstd")}
	}
}

type failedReader struct{ err error }

func (f failedReader) Read([]byte) (int, error) { return 0, f.err }

// inflateAll inflates twice, first only to count, so that a body that inflates past the limit costs no memory.
func (o Options) inflateAll(body []byte, codings []string) ([]byte, error) {
	size, err := io.Copy(io.Discard, io.LimitReader(o.decodeCodings(bytes.NewReader(body), codings), o.Limit+1))
	if size > o.Limit {
		return nil, wire.TooLarge("the inflated body", o.Limit)
	}
	inflated, _ := ReadUpTo(o.decodeCodings(bytes.NewReader(body), codings), size) // it fails only where counting did
	return inflated, err
}
