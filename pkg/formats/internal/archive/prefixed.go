package archive

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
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
		return endsInDirectory(tail), file.err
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

// endsInDirectory reports whether tail is cut in the last entry of a directory that it holds, or just after that.
func endsInDirectory(tail []byte) bool {
	const entrySize, lengthsAt, endSize, newestVersion = 46, 28, 22, 63
	at := bytes.LastIndex(tail, []byte(directorySignature))
	if at < 0 || len(tail)-at < entrySize {
		return at > 0 && endsInDirectory(tail[:at])
	}
	entry, length := tail[at:], entrySize
	for field := range 3 { // the name, the extra field and the comment
		length += int(binary.LittleEndian.Uint16(entry[lengthsAt+2*field:]))
	}
	isPlausible := entry[6] <= newestVersion && entry[7] == 0 && length > entrySize && length < 1<<10
	return isPlausible && len(entry) < length+endSize
}

// LacksLocalHeader reports whether data ends with the directory of a ZIP file that lists a member which is not there.
func LacksLocalHeader(data []byte) bool {
	const usualTail = 1 << 10
	if !bytes.Contains(data[max(len(data)-usualTail, 0):], []byte(endSignature)) {
		return false
	}
	directory, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return false
	}
	return slices.ContainsFunc(directory.File, func(entry *zip.File) bool {
		_, err := entry.DataOffset()
		return err != nil
	})
}
