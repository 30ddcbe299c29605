package archive

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"io"
	"slices"
)

// IsProgram reports whether head starts a program or a script, as a self-extracting archive does.
func IsProgram(head []byte) bool {
	return bytes.HasPrefix(head, []byte("MZ")) || bytes.HasPrefix(head, []byte("\x7fELF")) || bytes.HasPrefix(head, []byte("#!"))
}

// EndsAsZIP reports whether a file is a ZIP file behind a prefix. Nothing may follow its end record unless it is
// a program, whose code signature comes last. The error is a failed read.
func EndsAsZIP(r io.ReaderAt, size int64, isProgram bool) (bool, error) {
	const longestTail = 64 << 10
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
	comment := int(binary.LittleEndian.Uint16(tail[at+commentLengthAt:]))
	if !isProgram && at+endSize+comment != len(tail) {
		return false, nil
	}
	entries, _ := readDirectory(file, size)
	if slices.ContainsFunc(entries, hasLocalHeader) {
		return true, nil
	}
	return false, file.err
}

func hasLocalHeader(entry *zip.File) bool {
	_, err := entry.DataOffset()
	return err == nil
}

// endsInDirectory reports whether a file is cut short in an entry of a ZIP directory, or in the end record after one.
func endsInDirectory(tail []byte) bool {
	const entrySize, versionAt, lengthsAt, newestVersion = 46, 6, 28, 63 // APPNOTE 4.3.12
	at := bytes.LastIndex(tail, []byte(directorySignature))
	if at < 0 || len(tail)-at < entrySize {
		return at > 0 && endsInDirectory(tail[:at])
	}
	entry, length := tail[at:], entrySize
	for field := range 3 { // the name, the extra field and the comment
		length += int(binary.LittleEndian.Uint16(entry[lengthsAt+2*field:]))
	}
	isPlausible := binary.LittleEndian.Uint16(entry[versionAt:]) <= newestVersion && length > entrySize && length < usualTail
	return isPlausible && len(entry) < length+endSize
}

// LacksLocalHeader reports whether data ends with the directory of a ZIP file that lists a member which is not there.
func LacksLocalHeader(data []byte) bool {
	if !bytes.Contains(data[max(len(data)-usualTail, 0):], []byte(endSignature)) {
		return false
	}
	entries, _ := readDirectory(bytes.NewReader(data), int64(len(data)))
	return slices.ContainsFunc(entries, func(entry *zip.File) bool { return !hasLocalHeader(entry) })
}
