package hrl

import (
	"bytes"
	"errors"
	"io"
	"math"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// Format describes logs for detection and carving.
func Format() wire.Format {
	format := wire.Format{Name: "hrl", Identify: identify}
	for _, cookieEnd := range []string{" ", "\x00"} {
		for _, version := range []string{"\x00\x00\x01\x00", "\x00\x00\x02\x00"} {
			magic := cookie + cookieEnd + version
			format.Signatures = append(format.Signatures, wire.Signature{Kind: "log", Magic: magic, Measure: measure, Transparent: true})
		}
	}
	return format
}

// Matches reports whether head is the start of a log, however short. A log with a damaged cookie
// is known by the rest of it, and one with a wiped header by the empty block that follows.
func Matches(head []byte) bool {
	const emptyBlock = "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\xff\xff\xff\xff" + sixteenZeros
	return wire.Resembles(head, cookie, 2) || bytes.HasPrefix(head[min(len(head), headerSize):], []byte(emptyBlock))
}

func identify(head []byte, _ bool) string {
	if len(head) >= len(cookie) && wire.Resembles(head, cookie, 0) {
		return "a Hyper-V Replica log"
	}
	return ""
}

// measure finds where a log inside other data ends: with its last block.
func measure(r io.ReaderAt, start, _ int64) (int64, error) {
	// horizon is how far past its last block an unclosed log is followed: 127 writes of 2 MiB.
	const horizon = 256 << 20
	l, err := openHeader(r, math.MaxInt64, Options{Start: start})
	if errors.Is(err, wire.ErrFormat) || err == nil && len(l.headerBytes) < headerSize {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	// Without a sound header, only a first block tells a log from a stray cookie.
	var b loadedBlock
	l.blockSize = maxMetadataSize // the real size is not yet known
	if !l.headerSound && !l.loadEntries(&b, l.dataStart()) {
		return 0, l.err
	}
	l.locateBlocks(horizon)
	if len(l.blocks) == 0 {
		return headerSize, l.err
	}
	l.loadWhole(&b, l.blocks[len(l.blocks)-1])
	return b.Offset + int64(len(b.raw)) - start, l.err
}
