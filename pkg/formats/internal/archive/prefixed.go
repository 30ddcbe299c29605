package archive

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
)

// IsProgram reports whether head starts a program or a script, as a self-extracting archive does.
func IsProgram(head []byte) bool {
	for _, magic := range []string{"MZ", "\x7fELF", "#!"} {
		if bytes.HasPrefix(head, []byte(magic)) {
			return true
		}
	}
	return false
}

// EndsAsZIP reports whether a file is a ZIP file behind a prefix. Nothing may follow its end record unless it is
// a program, whose signature comes last. The error is a failed read.
func EndsAsZIP(r io.ReaderAt, size int64, isProgram bool) (bool, error) {
	const endSize, commentAt, usualTail, longestTail = 22, 20, 1 << 10, 64 << 10
	file := &watchedFile{ReaderAt: r}
	length := min(size, usualTail)
	if isProgram {
		length = min(size, longestTail)
	}
	tail := file.read(size-length, length)
	at := bytes.LastIndex(tail, []byte(endSignature))
	if at < 0 || len(tail)-at < endSize {
		return false, file.err
	}
	comment := int(binary.LittleEndian.Uint16(tail[at+commentAt:]))
	if !isProgram && at+endSize+comment != len(tail) {
		return false, nil
	}
	directory, err := zip.NewReader(file, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return false, file.err
	}
	for _, entry := range directory.File {
		if _, err := entry.DataOffset(); err == nil { // it has found the member's own header
			return true, nil
		}
	}
	return false, file.err
}
