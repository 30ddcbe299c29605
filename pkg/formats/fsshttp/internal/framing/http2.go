package framing

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net/textproto"
	"strconv"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"

	"github.com/specctl/specctl/pkg/formats/internal/archive"
)

const (
	prefaceLine     = "PRI * HTTP/2.0\r\n"
	frameHeaderSize = 9
	// largestTable stands in for the peer's SETTINGS_HEADER_TABLE_SIZE, since the other direction may not be captured.
	largestTable = 1 << 24
)

// startsSettings reports whether data opens with the frame that a server sends first (RFC 9113 3.4).
func startsSettings(data []byte) bool {
	const settingSize = 6
	return len(data) >= frameHeaderSize && data[0] == 0 && data[1] == 0 && data[2]%settingSize == 0 &&
		http2.FrameType(data[3]) == http2.FrameSettings && data[4] == 0 && binary.BigEndian.Uint32(data[5:]) == 0
}

// A FrameKind is what a frame means to its stream.
type FrameKind int

// The kinds of frame. Those that only steer the connection are not given.
const (
	// Headers is a whole block, with its continuations.
	Headers FrameKind = iota + 1
	// Promise is the head of a request that the server makes up, for a stream that it pushes.
	Promise
	Data
	Reset
)

// A Frame is one step of an HTTP/2 stream.
type Frame struct {
	Kind   FrameKind
	Stream uint32
	// Offset is where the frame starts. Ends is its END_STREAM flag.
	Offset int64
	Ends   bool
	// Refused is set for a reset by which the server says that it has not acted on the request.
	Refused bool
	Head    *Head
	// Data is valid until the next frame is read.
	Data []byte
}

// A FrameReader reads one direction of an HTTP/2 connection.
type FrameReader struct {
	*Reader
	// FromClient is set if the direction has opened with a client's preface.
	FromClient bool
	framer     *http2.Framer
	table      *hpack.Decoder
	// block is a frame that waits for its CONTINUATION. Its Data holds the packed fields so far.
	block Frame
	// tableIsLost is set once a block has failed to unpack, which leaves later ones in doubt.
	tableIsLost bool
}

// Frames reads the rest of the stream as HTTP/2.
func (r *Reader) Frames() *FrameReader {
	f := &FrameReader{Reader: r, framer: http2.NewFramer(io.Discard, &r.cursor), table: hpack.NewDecoder(4096, nil)}
	f.FromClient = r.Wait() && r.held[0] == prefaceLine[0] && bytes.HasPrefix(r.peek(len(http2.ClientPreface)), []byte(prefaceLine))
	if f.FromClient {
		r.skip(min(len(r.held), len(http2.ClientPreface)))
	}
	f.framer.AllowIllegalReads = true
	f.table.SetAllowedMaxDynamicTableSize(largestTable)
	f.table.SetMaxStringLength(longestHeader)
	return f
}

// Next returns the next frame that concerns a stream, or io.EOF. Any other error is damage, after which
// the frames cannot be told apart; [ErrCut] is a stream that ends inside one.
func (f *FrameReader) Next() (Frame, error) {
	for {
		f.unit = f.offset
		if atEnd := len(f.peek(1)) == 0; atEnd && f.block.Kind != 0 {
			return Frame{}, ErrCut
		} else if atEnd {
			return Frame{}, io.EOF
		}
		isLikely := isLikelyFrame(f.peek(frameHeaderSize))
		read, err := f.framer.ReadFrame()
		_, isStreamError := errors.AsType[http2.StreamError](err)
		switch isCut := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF); {
		case isCut && isLikely:
			return Frame{}, ErrCut
		case isStreamError: // the frame was whole, so the next can be found
		case err != nil:
			return Frame{}, archive.Damagef("an HTTP/2 frame is damaged")
		default:
			if frame, err := f.take(read); frame.Kind != 0 || err != nil {
				return frame, err
			}
		}
	}
}

// isLikelyFrame tells the header of a frame that is cut short from other bytes, whose "length" swallows all that follows.
func isLikelyFrame(header []byte) bool {
	const mostHighByte, lastType = 0x10, 0x10 // a length of 1 MiB, and PRIORITY_UPDATE
	return len(header) < frameHeaderSize || header[0] <= mostHighByte && header[3] <= lastType &&
		(header[0] == 0 || http2.FrameType(header[3]) == http2.FrameData)
}

// take returns the zero frame for one that gives nothing yet.
func (f *FrameReader) take(read http2.Frame) (Frame, error) {
	frame := Frame{Stream: read.Header().StreamID, Offset: f.unit}
	switch read := read.(type) {
	case *http2.DataFrame:
		frame.Kind, frame.Data, frame.Ends = Data, read.Data(), read.StreamEnded()
	case *http2.RSTStreamFrame:
		frame.Kind, frame.Refused = Reset, read.ErrCode == http2.ErrCodeRefusedStream
	case *http2.HeadersFrame:
		f.block = Frame{Kind: Headers, Stream: read.StreamID, Offset: f.unit, Ends: read.StreamEnded()}
		return f.continueBlock(read.HeaderBlockFragment(), read.HeadersEnded())
	case *http2.PushPromiseFrame:
		f.block = Frame{Kind: Promise, Stream: read.PromiseID, Offset: f.unit}
		return f.continueBlock(read.HeaderBlockFragment(), read.HeadersEnded())
	case *http2.ContinuationFrame:
		return f.continueBlock(read.HeaderBlockFragment(), read.HeadersEnded())
	}
	return frame, nil
}

func (f *FrameReader) continueBlock(fragment []byte, isLast bool) (Frame, error) {
	f.block.Data = append(f.block.Data, fragment...)
	if len(f.block.Data) > longestHeader {
		return Frame{}, archive.Damagef("an HTTP/2 header has no end")
	} else if !isLast {
		return Frame{}, nil
	}
	frame := f.block
	frame.Head, frame.Data = f.unpack(frame), nil
	f.block = Frame{}
	return frame, nil
}

// unpack gives a head with no fields if the table that they refer to is not known, as when the capture starts late.
func (f *FrameReader) unpack(block Frame) *Head {
	h := &Head{Offset: block.Offset, Fields: textproto.MIMEHeader{}}
	fields, err := f.table.DecodeFull(block.Data)
	f.tableIsLost = f.tableIsLost || err != nil
	if f.tableIsLost {
		h.Condition = Cut
		return h
	}
	for _, field := range fields {
		switch field.Name {
		case ":method":
			h.Method = field.Value
		case ":path":
			h.Target = field.Value
		case ":status":
			h.Status, _ = strconv.Atoi(field.Value) // any other is taken as no status
		default:
			h.Fields.Add(field.Name, field.Value)
		}
	}
	return h
}
