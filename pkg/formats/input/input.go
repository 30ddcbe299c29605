// Package input makes a file, a stream or pasted text readable at any offset. [Open], [New], [FromStream] and [Inline]
// return an [Input], and [Input.DecodeText] turns its hex or base64 into bytes. Nothing is written but a temporary spool.
package input

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/pages"
)

const (
	// NoLimit is the limit of an input that may be of any size.
	NoLimit = math.MaxInt64 - 1
	// HeadSize is how much of an input [Input.Head] returns.
	HeadSize = 64 << 10
)

// ErrEmpty is the error for an input with no bytes.
var ErrEmpty = errors.New("the input is empty")

// An Input is bytes that can be read at any offset. A file is read in place, and a stream is
// spooled as far as it has been read.
type Input struct {
	// Name says where it lies, in the form in which a user gives it.
	Name string
	// Start is the offset at which to read, and Placed tells whether the name gives one.
	Start  int64
	Placed bool
	// Form is the text form that the bytes were decoded from, or Raw.
	Form Form
	// Member is set if the input was met in a folder or an archive, and not named by the user.
	Member bool
	// Checked is set if a checksum at the input's end covers it, so that none of it is sound before all is read.
	Checked bool
	// Sequential is set on a large member of an archive that streams past. What has not been read of it when the
	// walk goes on must be spooled, if it is kept.
	Sequential bool

	// Only, if set, is the source of the one document in the input that the user has named. The others are skipped.
	Only string

	// Text is the source of the text that the input was found in, and Label the name that its row or key gives it.
	Text, Label string
	// Column is the heading, key or element that the value stands under, if any.
	Column string
	// Carved is set for a value that was searched for in a file whose own structure was not read.
	Carved bool
	// Findings are what its container knows to be wrong with it.
	Findings []wire.Finding
	// Next, if set, is the file that follows this one, and in which it may go on.
	Next *Input
	// Remarks say what it took to open a virtual disk.
	Remarks []string

	source  source
	stored  source // the bytes under this name, before any inflating or decoding
	closers []func()
	holders atomic.Int32 // the calls of Keep that no Close has matched
	info    fs.FileInfo  // nil unless it is a file
	file    *os.File
	inline  bool
	reopen  func() io.Reader // starts a stream again, for Verify
	limit   int64            // on what a spool holds, or 0

	head      []byte // what headAt last read
	headStart int64
	sample    *Sample // of head, once it has been asked for
}

func newInput(name string, s source) *Input {
	return &Input{Name: name, Form: Raw, source: s, stored: s}
}

// New returns the input of size bytes in r.
func New(name string, r io.ReaderAt, size int64) *Input { return newInput(name, &sizedFile{r, size}) }

// FromStream returns the input that r gives, which is read only as far as needed.
func FromStream(name string, r io.Reader) *Input {
	s := &spool{stream: r}
	in := newInput(name, s)
	in.OnClose(s.Close)
	return in
}

// Inline returns the input that pasted hex or base64 stands for.
func Inline(name, text string) *Input {
	in := New(name, strings.NewReader(text), int64(len(text)))
	in.inline = true
	return in
}

// IsInline reports whether the input was pasted as hex or base64.
func (in *Input) IsInline() bool { return in.inline }

// Filter replaces the input's bytes by what filter makes of them.
func (in *Input) Filter(filter func(io.Reader) io.Reader) {
	unfiltered := in.source
	in.replace(filter(&stream{source: unfiltered}))
	in.reopen = func() io.Reader { return filter(&stream{source: unreleased{unfiltered}}) }
}

// LimitSpool caps how much of a stream is held at a time. What has been released does not count.
func (in *Input) LimitSpool(limit int64) {
	if s, ok := in.source.(*spool); ok {
		in.limit, s.limit = limit, limit
	}
}

// View returns a second input over the same bytes. It can be decoded and streamed without changing the first,
// and is valid for as long as that is.
func (in *Input) View() *Input {
	shared := in.source
	if _, isSized := shared.(*sizedFile); !isSized {
		shared = unreleased{shared}
	}
	view := newInput(in.Name, shared)
	view.Start, view.Placed, view.Form, view.Member = in.Start, in.Placed, in.Form, in.Member
	view.inline, view.limit = in.inline, in.limit
	view.head, view.headStart, view.sample = in.head, in.headStart, in.sample
	return view
}

// Bare returns a reader of the input's present bytes, which [Input.Become] does not affect.
func (in *Input) Bare() io.ReaderAt { return in.source }

// Become replaces the input's bytes by the size bytes of r.
//
// Deprecated: it is for package container. Make an input over r with [New].
func (in *Input) Become(r io.ReaderAt, size int64) { in.setSource(&sizedFile{r, size}) }

// NextData implements [wire.Sparse].
func (in *Input) NextData(offset int64) int64 {
	file, isSized := in.source.(*sizedFile)
	switch {
	case in.file != nil:
		return max(nextData(in.file, offset, file.length), offset)
	case isSized:
		return wire.NextData(file.r, offset)
	default:
		return offset
	}
}

func (in *Input) setSource(s source) {
	in.source = s
	in.file, in.reopen, in.head, in.sample = nil, nil, nil, nil
}

func (in *Input) replace(r io.Reader) {
	s := &spool{stream: r, limit: in.limit}
	in.setSource(s)
	in.OnClose(s.Close)
}

// Path returns the name without its offset.
func (in *Input) Path() string {
	if path, _, _ := SplitOffset(in.Name); in.Placed {
		return path
	}
	return in.Name
}

// At returns the name of what lies at an offset in the input.
func (in *Input) At(offset int64) string { return in.Path() + "@" + strconv.FormatInt(offset, 10) }

// OnClose adds to what closing the input does.
func (in *Input) OnClose(do func()) { in.closers = append(in.closers, do) }

// Keep makes the input stay open until it has been closed once more.
func (in *Input) Keep() { in.holders.Add(1) }

// Close releases the file and the spool, unless someone keeps them.
func (in *Input) Close() {
	if in.holders.Add(-1) >= 0 {
		return
	}
	for _, do := range slices.Backward(in.closers) {
		do()
	}
}

// Info describes the file behind the input, or is nil if there is none.
func (in *Input) Info() fs.FileInfo { return in.info }

// File returns the file that the input is the whole of, or nil.
func (in *Input) File() *os.File { return in.file }

// ReadAt reads at an offset from the start of the whole input, not from Start.
func (in *Input) ReadAt(p []byte, offset int64) (int, error) { return in.source.ReadAt(p, offset) }

// Head returns the first bytes from Start, and whether the input ends with them. With an error, it
// returns the bytes before it. They must not be changed.
func (in *Input) Head() (head []byte, whole bool, err error) {
	head, err = in.headAt(in.Start)
	switch {
	case err != nil || len(head) > 0:
	case in.Start > 0:
		err = fmt.Errorf("the input ends before offset %d", in.Start)
	default:
		err = ErrEmpty
	}
	return head[:min(len(head), HeadSize)], len(head) <= HeadSize, err
}

// headAt reads one byte more than HeadSize, which shows whether the input goes on.
func (in *Input) headAt(offset int64) ([]byte, error) {
	if in.head != nil && in.headStart == offset {
		return in.head, nil
	}
	end, _ := in.source.size(offset + HeadSize) // the read meets any error again
	head := make([]byte, min(max(end-offset, 0), HeadSize)+1)
	n, err := in.ReadAt(head, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return head[:n], Cause(err)
	}
	in.head, in.headStart, in.sample = head[:n:n], offset, nil
	return in.head, nil
}

// KnownSize returns the size of a file, or -1 for a stream.
func (in *Input) KnownSize() int64 {
	if file, ok := in.source.(*sizedFile); ok {
		return file.length
	}
	return -1
}

// End returns the offset at which the input ends, if at most limit bytes follow Start. It reads a stream to its end.
func (in *Input) End(limit int64) (int64, error) {
	if in.limit > 0 && in.KnownSize() < 0 {
		limit = min(limit, in.limit)
	}
	end, err := in.EndWithin(limit + 1)
	if err == nil && end-in.Start > limit {
		err = wire.TooLarge("the input", limit)
	}
	return end, err
}

// EndWithin returns the offset at which the input ends, or the one length bytes after Start if that is sooner.
func (in *Input) EndWithin(length int64) (int64, error) {
	furthest := in.Start + min(length, math.MaxInt64-in.Start)
	end, err := in.source.size(furthest - 1)
	return max(min(end, furthest), in.Start), Cause(err)
}

// Bytes returns the bytes from Start to end. They must not be changed.
func (in *Input) Bytes(end int64) ([]byte, error) {
	length := end - in.Start
	if in.headStart == in.Start && length <= int64(len(in.head)) {
		return in.head[:length:length], nil
	}
	data := pages.Make[byte](int(length))
	return data, wire.ReadFullAt(in, data, in.Start)
}

// Release says that nothing before offset will be read again, so that a spool can drop it.
func (in *Input) Release(offset int64) {
	if s, ok := in.source.(*spool); ok {
		s.release(offset)
	}
}

// Hold makes every later [Input.Release] do nothing, so that a stream can be read several times.
func (in *Input) Hold() {
	if s, ok := in.source.(*spool); ok {
		s.isHeld.Store(true)
	}
}

// Shelve moves what a stream holds in memory to its temporary file, for an input that is kept among many.
func (in *Input) Shelve() error {
	if s, ok := in.source.(*spool); ok {
		return s.shelve()
	}
	return nil
}

// Stream reads the input once, from Start on, releasing it as it goes.
func (in *Input) Stream() io.Reader { return &stream{source: in.source, offset: in.Start} }
