package negentropy

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/specctl/specctl/pkg/formats/wire"
)

const (
	// MinFrameLimit is the smallest frame limit.
	MinFrameLimit = 4096
	// frameMargin is kept free for the range that closes a full frame.
	frameMargin = 200
	buckets     = 16
)

// Options say how one side writes its messages.
type Options struct {
	// FrameLimit is the greatest size of a message in bytes. Zero is no limit.
	FrameLimit int
	// ReferenceBytes gives exactly the messages of the reference implementation, and so its fault:
	// under a frame limit, differences can be lost.
	ReferenceBytes bool
}

// Check reports whether the options can be used.
func (o Options) Check() error {
	if o.FrameLimit != 0 && o.FrameLimit < MinFrameLimit {
		return fmt.Errorf("the frame limit is %d, expected 0 (none) or at least %d", o.FrameLimit, MinFrameLimit)
	}
	return nil
}

// room returns how large a message may grow before only the range that closes it still fits.
func (o Options) room() int { return cmp.Or(o.FrameLimit, math.MaxInt) - frameMargin }

// A frame is a message that is being written.
type frame struct {
	bytes []byte
	bound Bound // the last one written; timestamps are relative to it
	// isSkipping is set after ranges that need no answer. They become one skip, but only if another range follows.
	isSkipping bool
}

func (f *frame) writeRange(upper Bound, mode Mode) {
	encoded := uint64(0)
	if upper.Timestamp != Infinity {
		encoded = upper.Timestamp - f.bound.Timestamp + 1
	}
	f.bytes = appendVarint(f.bytes, encoded)
	f.bytes = appendVarint(f.bytes, uint64(upper.PrefixLength))
	f.bytes = append(f.bytes, upper.ID[:upper.PrefixLength]...)
	f.bytes = appendVarint(f.bytes, uint64(mode))
	f.bound = upper
}

func (f *frame) endSkip(upper Bound) {
	if f.isSkipping {
		f.writeRange(upper, ModeSkip)
	}
	f.isSkipping = false
}

func (f *frame) writeFingerprint(upper Bound, fingerprint Fingerprint) {
	f.writeRange(upper, ModeFingerprint)
	f.bytes = append(f.bytes, fingerprint[:]...)
}

func (f *frame) writeIDs(s *Set, start, end int, upper Bound) {
	f.writeRange(upper, ModeIDList)
	f.bytes = appendVarint(f.bytes, uint64(end-start))
	for i := start; i < end; i++ {
		f.bytes = append(f.bytes, s.at(i).ID[:]...)
	}
}

// describe writes the items from start to end: a few as a list, and more as 16 fingerprints.
func (f *frame) describe(s *Set, start, end int, upper Bound) {
	count := end - start
	if count < 2*buckets {
		f.writeIDs(s, start, end, upper)
		return
	}
	for i := range buckets {
		next, bound := start+count/buckets, upper
		if i < count%buckets {
			next++
		}
		if next < end {
			bound = between(s.at(next-1), s.at(next))
		}
		f.writeFingerprint(bound, s.fingerprint(start, next))
		start = next
	}
}

// A side is what the client and the server share.
type side struct {
	set     *Set
	options Options
}

// answer returns the answer to a message. The sides differ only over an ID list: the client hands it to
// compare, with where its own items of that range lie, and the server, which passes nil, answers with its own list.
func (s side) answer(data []byte, compare func(start, end int, theirs *Range)) ([]byte, error) {
	m, err := Decode(data, 0)
	if err != nil {
		return nil, errors.New("the message does not start with a protocol version byte")
	}
	for _, f := range m.Findings() {
		if f.Severity == wire.Error {
			return nil, fmt.Errorf("at byte %d of the message: %s", f.Offset, f.Message)
		}
	}
	out := frame{bytes: []byte{Version}}
	start := s.set.first
	for r := range m.Ranges() {
		end := s.set.search(start, &r.Upper.Item)
		committed := out // what is sent if the answer to this range does not fit
		switch {
		case r.Mode == ModeSkip, r.Mode == ModeFingerprint && s.matches(r, start, end):
			out.isSkipping = true
		case r.Mode == ModeFingerprint:
			out.endSkip(r.Lower)
			out.describe(s.set, start, end, r.Upper)
		case compare != nil:
			compare(start, end, r)
			out.isSkipping = true
		default:
			upper := r.Upper
			// The list ends with the ID that takes the frame over.
			if fit := start + (s.options.room()-len(out.bytes))/len(ID{}) + 1; fit < end {
				end, upper = fit, Bound{Item: *s.set.at(fit), PrefixLength: len(ID{})}
			}
			out.endSkip(r.Lower)
			out.writeIDs(s.set, start, end, upper)
			committed = out // a list is never dropped
		}
		if len(out.bytes) > s.options.room() {
			return s.close(committed, end), nil
		}
		start = end
	}
	return out.bytes, nil
}

// matches compares a fingerprint with our own. The reference closes a full frame with the
// fingerprint of no items even if it has some in that range, so that one is never trusted.
func (s side) matches(r *Range, start, end int) bool {
	suspect := start == end && r.Upper.Timestamp == Infinity && r.Lower.Timestamp != Infinity
	return (s.options.ReferenceBytes || !suspect) && r.Fingerprint == s.set.fingerprint(start, end)
}

// close ends a full frame with one fingerprint up to infinity. The reference starts that at the end
// of the range just handled, not where the frame stops, so it mismatches and the peer asks again.
// But if no items follow, a peer with none there would see a match, so then the true one is written.
func (s side) close(out frame, end int) []byte {
	if end == s.set.last && !s.options.ReferenceBytes {
		end = s.set.search(s.set.first, &out.bound.Item)
	}
	out.writeFingerprint(infiniteBound, s.set.fingerprint(end, s.set.last))
	return out.bytes
}

// A Server answers clients. It keeps no state, so one may serve many at once.
type Server struct{ side }

// NewServer returns a server of set.
func NewServer(set *Set, options Options) (*Server, error) {
	return &Server{side{set, options}}, options.Check()
}

// Answer returns the answer to a client's message. To another protocol version it is the version byte alone.
func (s *Server) Answer(message []byte) ([]byte, error) {
	if Matches(message) && message[0] != Version {
		return []byte{Version}, nil
	}
	return s.answer(message, nil)
}
