package input

import (
	"errors"
	"io"
	"io/fs"
	"os"
)

// Open opens a path, "-" for stdin, or either with @OFFSET.
func Open(name string, stdin io.Reader) (*Input, error) {
	path, start, placed := SplitOffset(name)
	if placed {
		if _, err := os.Lstat(name); err == nil { // a file of that exact name wins
			path, start, placed = name, 0, false
		}
	}
	in, err := openPath(path, stdin)
	if err != nil {
		return nil, Cause(err)
	}
	in.Name, in.Start, in.Placed = name, start, placed
	return in, nil
}

func openPath(path string, stdin io.Reader) (*Input, error) {
	if path == "-" {
		return fromStdin(stdin)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	in, err := fromFile(file)
	if err != nil {
		file.Close()
		return nil, err
	}
	in.OnClose(func() { file.Close() })
	return in, nil
}

func fromStdin(stdin io.Reader) (*Input, error) {
	switch r := stdin.(type) {
	case nil:
		return nil, errors.New("there is no standard input")
	case *os.File:
		return fromFile(r)
	case *io.SectionReader:
		return New("", r, r.Size()), nil
	default:
		return FromStream("", r), nil
	}
}

func fromFile(file *os.File) (*Input, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return nil, errors.New("this is a folder, and one file is needed here")
	}
	var in *Input
	switch start, end := extentOf(file, info); {
	case end <= start: // files that claim no size, as in /proc, are streams
		in = FromStream("", file)
	case start == 0:
		in = New("", file, end)
		in.file = file
	default: // standard input that has been read in part
		in = New("", io.NewSectionReader(file, start, end-start), end-start)
	}
	in.info = info
	return in, nil
}

// extentOf returns where the unread part of a file or block device starts and ends, or zeros for a stream.
func extentOf(file *os.File, info fs.FileInfo) (start, end int64) {
	mode := info.Mode()
	isBlockDevice := mode&fs.ModeDevice != 0 && mode&fs.ModeCharDevice == 0
	if !mode.IsRegular() && !isBlockDevice {
		return 0, 0
	}
	start, startErr := file.Seek(0, io.SeekCurrent)
	end, endErr := file.Seek(0, io.SeekEnd)
	if startErr != nil || endErr != nil {
		return 0, 0
	}
	return start, end
}

// Cause strips the operation and path from an error, for messages that name the file themselves.
func Cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
