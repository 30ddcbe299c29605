package archive

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/ulikunitz/xz"
)

const xzMagic = "\xfd7zXZ\x00"

// isFilteredXZ reports whether an xz file has a filter before LZMA2, such as the one for x86 code.
// The library would take it for corrupt (The .xz File Format 3.1.2).
func isFilteredXZ(head []byte) bool {
	const blockAt, moreFilters = 12, 0x03
	if len(head) < blockAt+2 {
		return false
	}
	isIndex := head[blockAt] == 0 // an empty stream has no block
	return !isIndex && head[blockAt+1]&moreFilters != 0
}

// openXZ checks that the file ends with a stream's footer, since the library takes some cuts for the end.
func openXZ(r io.Reader) (io.Reader, error) {
	const footerMagic = "YZ"
	var tail []byte // the last two bytes that have been read, other than the zeros of padding
	packed := ReaderFunc(func(p []byte) (int, error) {
		n, err := r.Read(p)
		tail = append(tail, bytes.TrimRight(p[:n], "\x00")...)
		tail = tail[max(len(tail)-len(footerMagic), 0):]
		return n, err
	})
	inflated, err := xz.NewReader(bufio.NewReader(packed))
	return ReaderFunc(func(p []byte) (int, error) {
		n, err := inflated.Read(p)
		if errors.Is(err, io.EOF) && string(tail) != footerMagic {
			err = io.ErrUnexpectedEOF
		}
		return n, err
	}), err
}
