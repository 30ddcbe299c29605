package hrl

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A Writer writes a log in the layout of the specification's example: the header, an empty block,
// then data and blocks in turn. Every write gets a data checksum.
type Writer struct {
	// SectorSize is that of the disk, for [Writer.WriteDifference]. Anything but 4096 stands for 512.
	SectorSize int64

	file      io.WriterAt
	out       *bufio.Writer
	header    Header
	entries   []Entry // not yet in a block
	written   int64
	offset    int64
	lastBlock int64
}

// NewWriter starts a log. It takes the IDs, Timestamp and creator from header, and the version and
// metadata size unless they are zero. Until [Writer.Close], what is written is an unclosed log.
func NewWriter(file io.WriterAt, header Header) (*Writer, error) {
	header.LogFormatVersion = cmp.Or(header.LogFormatVersion, version2)
	header.MetadataSize = cmp.Or(header.MetadataSize, defaultMetadataSize)
	header.LastModifiedTimestamp = header.Timestamp
	header.CurrentSize, header.EOLLocation, header.TotalMetadataEntries = 0, 0, 0
	if !isMetadataSize(int64(header.MetadataSize)) {
		return nil, fmt.Errorf("the metadata size is %d, expected %d to %d", header.MetadataSize, minMetadataSize, maxMetadataSize)
	}
	if err := checkTime(header.Timestamp); err != nil {
		return nil, err
	}
	w := &Writer{
		file:      file,
		out:       bufio.NewWriterSize(io.NewOffsetWriter(file, 0), readSize),
		header:    header,
		lastBlock: headerSize,
	}
	return w, cmp.Or(w.emit(header.encode()), w.writeBlock())
}

// Write logs that data was written at byteOffset on the disk.
func (w *Writer) Write(byteOffset uint64, at time.Time, data []byte) error {
	if int64(len(data)) > math.MaxUint32 {
		return fmt.Errorf("a write of %d bytes is too long for one entry", len(data))
	}
	if err := checkTime(at); err != nil {
		return err
	}
	w.entries = append(w.entries, Entry{
		ByteOffset:   byteOffset,
		DataLength:   uint32(len(data)),
		Timestamp:    at,
		DataChecksum: ^sumBytes(data),
	})
	w.header.TotalMetadataEntries++
	w.written += int64(len(data))
	w.header.LastModifiedTimestamp = at
	hasRoom := blockHeaderSize+entrySize*(len(w.entries)+1) <= int(w.header.MetadataSize)
	if err := w.emit(data); err != nil || hasRoom {
		return err
	}
	return w.writeBlock()
}

// WriteDifference logs the writes that turn one disk image into another of the same size, in whole
// sectors.
func (w *Writer) WriteDifference(before, after io.ReaderAt, size int64, at time.Time) error {
	sector := 512
	if w.SectorSize == 4096 {
		sector = 4096
	}
	was, now := make([]byte, readSize), make([]byte, readSize)
	for offset := int64(0); offset < size; offset += readSize {
		offset = min(wire.NextData(before, offset), wire.NextData(after, offset)) &^ int64(sector-1)
		n := int(max(min(readSize, size-offset), 0))
		if err := cmp.Or(wire.ReadFullAt(before, was[:n], offset), wire.ReadFullAt(after, now[:n], offset)); err != nil {
			return err
		}
		for start := 0; start < n; start += sector {
			end := start
			for end < n && !bytes.Equal(was[end:min(end+sector, n)], now[end:min(end+sector, n)]) {
				end = min(end+sector, n)
			}
			if end > start {
				if err := w.Write(uint64(offset)+uint64(start), at, now[start:end]); err != nil {
					return err
				}
				start = end
			}
		}
	}
	return nil
}

// Written returns the number of writes so far, and the bytes of their data.
func (w *Writer) Written() (entries, bytes int64) {
	return int64(w.header.TotalMetadataEntries), w.written
}

// Close writes the last block and marks the log as closed. It does not close the file.
func (w *Writer) Close() error {
	if len(w.entries) > 0 {
		if err := w.writeBlock(); err != nil {
			return err
		}
	}
	if err := w.out.Flush(); err != nil {
		return err
	}
	w.header.CurrentSize, w.header.EOLLocation = uint64(w.offset), uint64(w.offset)
	_, err := w.file.WriteAt(w.header.encode(), 0)
	return err
}

func (w *Writer) writeBlock() error {
	block := encodeBlock(uint64(w.offset-w.lastBlock), w.entries, int(w.header.MetadataSize))
	w.lastBlock, w.entries = w.offset, w.entries[:0]
	return w.emit(block)
}

func (w *Writer) emit(b []byte) error {
	w.offset += int64(len(b))
	_, err := w.out.Write(b)
	return err
}
