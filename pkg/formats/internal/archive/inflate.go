// Package archive reads compressed streams, ZIP files and tar archives, and tells their damage from a failed read.
package archive

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A Damage is a fault in compressed or archived bytes, as opposed to a failed read or a limit.
// It wraps nothing, so that a cut stream cannot pass for an end.
type Damage struct{ error }

// Damagef returns a [Damage].
func Damagef(format string, args ...any) error { return &Damage{fmt.Errorf(format, args...)} }

// IsDamage reports whether err is a [Damage].
func IsDamage(err error) bool {
	_, is := errors.AsType[*Damage](err)
	return is
}

// A Compression is a way to compress one stream.
type Compression struct {
	Name string
	Open func(io.Reader) (io.Reader, error)
}

// largestWindow is the most that the zstd command accepts without being told to.
const largestWindow = 128 << 20

// The compressions that have a magic number.
var (
	Gzip = &Compression{"gzip", openGzip}
	Zstd = &Compression{"zstd", func(r io.Reader) (io.Reader, error) {
		// With a concurrency of 1 it starts no goroutine, and so needs no closing.
		return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(largestWindow))
	}}
	XZ    = &Compression{"xz", openXZ}
	Bzip2 = &Compression{"bzip2", openBzip2}
)

// CompressionOf returns the compression that head is the start of, or nil.
func CompressionOf(head []byte) *Compression {
	isSkippableFrame := len(head) >= 4 && head[0]&0xf0 == 0x50 && string(head[1:4]) == "\x2a\x4d\x18"
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b\x08")):
		return Gzip
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")), isSkippableFrame:
		return Zstd
	case bytes.HasPrefix(head, []byte(xzMagic)) && !isFilteredXZ(head):
		return XZ
	case startsBzip2(head):
		return Bzip2
	default:
		return nil
	}
}

// startsBzip2 wants the magic of the first block too, or that of the end, since "BZh" and a digit could open a text.
func startsBzip2(head []byte) bool {
	const blockMagic, endMagic = "1AY&SY", "\x17\x72\x45\x38\x50\x90"
	if len(head) < 4+len(blockMagic) || string(head[:3]) != "BZh" {
		return false
	}
	first := string(head[4:][:len(blockMagic)])
	return first == blockMagic || first == endMagic
}

// Inflate returns what r inflates to. A failure of r is passed on as it is, and any other is a [Damage].
func (c *Compression) Inflate(r io.Reader) io.Reader {
	return &inflater{compression: c, packed: &input.Watched{Reader: r}}
}

type inflater struct {
	compression *Compression
	packed      *input.Watched
	inflated    io.Reader // made at the first read
	count       int64
	err         error
}

func (f *inflater) Read(p []byte) (n int, err error) {
	if f.err != nil {
		return 0, f.err
	}
	if f.inflated == nil {
		f.inflated, err = f.compression.Open(f.packed)
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
	}
	if err == nil {
		n, err = f.inflated.Read(p)
	}
	f.count += int64(n)
	if err != nil {
		f.err = f.explain(err)
	}
	return n, f.err
}

// explain tells apart a failed read, the end and damage, which the libraries do not.
func (f *inflater) explain(err error) error {
	name, count := f.compression.Name, wire.Count(f.count, "byte")
	switch {
	case f.packed.Err != nil:
		return f.packed.Err
	case errors.Is(err, io.EOF):
		return io.EOF
	case errors.Is(err, io.ErrUnexpectedEOF):
		return Damagef("the %s stream is cut short, after inflating to %s", name, count)
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return Damagef("the zstd stream needs a window of more than 128 MiB; unpack it with 'zstd -d --long=31'")
	default:
		return Damagef("the %s stream is corrupt, after inflating to %s: %v", name, count, err)
	}
}

// A ReaderFunc is a reader that is only its Read method.
type ReaderFunc func(p []byte) (int, error)

func (f ReaderFunc) Read(p []byte) (int, error) { return f(p) }

// openGzip reads members that follow one another. It allows the zeros with which tapes and
// block copies pad a file, but nothing else, after the last.
func openGzip(r io.Reader) (io.Reader, error) {
	packed := bufio.NewReader(r)
	member, err := gzip.NewReader(packed)
	return ReaderFunc(func(p []byte) (int, error) {
		member.Multistream(false)
		n, err := member.Read(p)
		if !errors.Is(err, io.EOF) {
			return n, err
		}
		if err := skipZeros(packed); err != nil {
			return n, err
		}
		if member.Reset(packed) != nil {
			return n, errTrailingData
		}
		return n, nil
	}), err
}

// openBzip2 allows the same padding as [openGzip].
func openBzip2(r io.Reader) (io.Reader, error) {
	const afterEnd = bzip2.StructuralError("bad magic value in continuation file")
	packed := bufio.NewReader(r)
	inflated := bzip2.NewReader(packed)
	return ReaderFunc(func(p []byte) (int, error) {
		n, err := inflated.Read(p)
		if !errors.Is(err, afterEnd) {
			return n, err
		}
		_ = packed.UnreadByte() // the library has just read it
		return n, cmp.Or(skipZeros(packed), errTrailingData)
	}), nil
}

var errTrailingData = errors.New("other data follows its end")

// skipZeros stops before the next byte that is not zero, or returns io.EOF if there is none.
func skipZeros(r *bufio.Reader) error {
	for {
		if c, err := r.ReadByte(); err != nil {
			return err
		} else if c != 0 {
			return r.UnreadByte()
		}
	}
}
