package packets

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
	"slices"
	"time"
)

const (
	microsecondMagic, nanosecondMagic = 0xa1b2c3d4, 0xa1b23c4d
	pcapngMagic, byteOrderMagic       = "\x0a\x0d\x0d\x0a", 0x1a2b3c4d
)

// Starts reports whether head is the start of a pcap or pcapng file.
func Starts(head []byte) bool {
	if len(head) < 12 {
		return false
	}
	if string(head[:4]) == pcapngMagic {
		return orderOf(head[8:], byteOrderMagic) != nil
	}
	return orderOf(head, microsecondMagic, nanosecondMagic) != nil
}

// orderOf returns the byte order in which data starts with one of the magic numbers, or nil.
func orderOf(data []byte, magics ...uint32) binary.ByteOrder {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if slices.Contains(magics, order.Uint32(data)) {
			return order
		}
	}
	return nil
}

// A record is one packet as a file has it. Its data is valid until the next is read.
type record struct {
	data []byte
	// length is what the packet had before the snap length cut it.
	length int
	link   uint16
	time   time.Time
}

// A device is an interface of a pcapng section, or the only one of a pcap file.
type device struct {
	link uint16
	// perSecond is the number of its time units in a second, and offset is added in seconds.
	perSecond uint64
	offset    int64
}

func (d device) time(units uint64) time.Time {
	high, low := bits.Mul64(units%d.perSecond, uint64(time.Second))
	nanoseconds, _ := bits.Div64(high, low, d.perSecond)
	return time.Unix(int64(units/d.perSecond)+d.offset, int64(nanoseconds))
}

// A file reads the records of a pcap or pcapng file. gopacket's readers are not used: they refuse pcapng 1.2, and hide
// the blocks that hold TLS keys or that Wireshark numbers as frames.
type file struct {
	r       *bufio.Reader
	order   binary.ByteOrder
	devices []device
	// read is nextRecord or nextBlock.
	read func() (record, error)
	// held is the last record or block, which starts at offset. number is the frame number that Wireshark gives it.
	held    []byte
	offset  int64
	number  int
	hasKeys bool
}

const (
	bufferSize = 256 << 10
	// largestRecord is far above Wireshark's own limit for most links.
	largestRecord = 128 << 20
)

func openFile(r io.Reader) (*file, error) {
	const pcapHeaderSize, linkAt = 24, 20
	f := &file{r: bufio.NewReaderSize(r, bufferSize)}
	if magic, _ := f.r.Peek(len(pcapngMagic)); string(magic) == pcapngMagic { // the next read meets any error again
		f.read = f.nextBlock
		return f, nil
	}
	header, err := f.fill(pcapHeaderSize)
	if err != nil {
		return f, err
	}
	if f.order = orderOf(header, microsecondMagic, nanosecondMagic); f.order == nil {
		return f, errors.New("it is no pcap file")
	}
	f.read = f.nextRecord
	f.devices = []device{{link: uint16(f.order.Uint32(header[linkAt:])), perSecond: 1e6}}
	if f.order.Uint32(header) == nanosecondMagic {
		f.devices[0].perSecond = 1e9
	}
	return f, nil
}

// fill reads on until it has the first n bytes of the present record or block, and returns them.
func (f *file) fill(n int) (held []byte, err error) {
	for err == nil && len(f.held) < n {
		f.held = slices.Grow(f.held, 1) // it grows as bytes come, so a damaged length allocates nothing
		var count int
		count, err = io.ReadFull(f.r, f.held[len(f.held):min(n, cap(f.held))])
		f.held = f.held[:len(f.held)+count]
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return f.held, err
}

// next returns the next packet, or io.EOF.
func (f *file) next() (record, error) {
	for {
		f.offset += int64(len(f.held))
		f.held = f.held[:0]
		if _, err := f.r.Peek(1); err != nil {
			return record{}, err
		}
		if r, err := f.read(); r.data != nil || err != nil {
			return r, err
		}
	}
}

func (f *file) nextRecord() (record, error) {
	const headerSize = 16
	header, err := f.fill(headerSize)
	if err != nil {
		return record{}, err
	}
	d := f.devices[0]
	units := uint64(f.order.Uint32(header))*d.perSecond + uint64(f.order.Uint32(header[4:]))
	kept, length := f.order.Uint32(header[8:]), f.order.Uint32(header[12:])
	if kept > largestRecord {
		return record{}, fmt.Errorf("a packet claims %d bytes", kept)
	}
	whole, err := f.fill(headerSize + int(kept))
	if err == nil {
		f.number++
	}
	return record{data: whole[headerSize:], length: int(min(length, math.MaxInt32)), link: d.link, time: d.time(units)}, err
}

// The types of block (pcapng 11.1).
const (
	sectionBlock   = 0x0a0d0d0a
	interfaceBlock = 1
	obsoleteBlock  = 2
	simpleBlock    = 3
	packetBlock    = 6
	journalBlock   = 9
	secretsBlock   = 10
	customBlock    = 0xbad
	// privateBlock is a custom one that is not to be copied.
	privateBlock = 0x40000bad
)

var errShortBlock = errors.New("a block is too short for its type")

// nextBlock returns a record without data for a block that is no packet.
func (f *file) nextBlock() (record, error) {
	kind, body, err := f.takeBlock()
	if err != nil {
		return record{}, err
	}
	switch kind {
	case sectionBlock:
		f.devices = nil
	case interfaceBlock:
		return record{}, f.addDevice(body)
	case packetBlock, obsoleteBlock, simpleBlock:
		return f.packet(kind, body)
	case journalBlock, customBlock, privateBlock:
		f.number++
	case secretsBlock:
		const tlsKeyLog = 0x544c534b
		f.hasKeys = f.hasKeys || len(body) >= 4 && f.order.Uint32(body) == tlsKeyLog
	}
	return record{}, nil
}

func (f *file) takeBlock() (kind uint32, body []byte, err error) {
	const frameSize = 12 // the type, and the length before and after
	start, err := f.fill(frameSize)
	if err != nil {
		return 0, nil, err
	}
	if string(start[:4]) == pcapngMagic {
		f.order = orderOf(start[8:], byteOrderMagic)
	}
	if f.order == nil {
		return 0, nil, errors.New("a section has no byte order")
	}
	kind, length := f.order.Uint32(start), f.order.Uint32(start[4:])
	if length < frameSize || length > largestRecord {
		return 0, nil, fmt.Errorf("a block claims %d bytes", length)
	}
	block, err := f.fill(int(length+3) &^ 3)
	if err != nil {
		return 0, nil, err
	} else if f.order.Uint32(block[len(block)-4:]) != length {
		return 0, nil, errors.New("the two lengths of a block differ")
	}
	return kind, block[8 : len(block)-4], nil
}

func (f *file) addDevice(body []byte) error {
	const optionsAt, resolutionOption, offsetOption = 8, 9, 14
	if len(body) < optionsAt {
		return errShortBlock
	}
	d := device{link: f.order.Uint16(body), perSecond: 1e6}
	for options := body[optionsAt:]; len(options) >= 4; {
		code, length := f.order.Uint16(options), int(f.order.Uint16(options[2:]))
		value := options[4:min(4+length, len(options))]
		options = options[min(4+(length+3)&^3, len(options)):]
		switch {
		case code == resolutionOption && len(value) == 1:
			d.perSecond = unitsPerSecond(value[0])
		case code == offsetOption && len(value) == 8:
			d.offset = int64(f.order.Uint64(value))
		}
	}
	f.devices = append(f.devices, d)
	return nil
}

// unitsPerSecond reads an exponent: of 2 if its top bit is set, and otherwise of 10.
func unitsPerSecond(resolution byte) uint64 {
	if resolution&0x80 != 0 {
		return 1 << min(resolution&0x7f, 63)
	}
	return uint64(math.Pow10(int(min(resolution, 18))))
}

func (f *file) packet(kind uint32, body []byte) (record, error) {
	const dataAt = 20
	var id uint32
	var units uint64
	var r record
	switch {
	case kind == simpleBlock && len(body) >= 4:
		r.length = int(min(f.order.Uint32(body), math.MaxInt32))
		r.data = body[4:][:min(r.length, len(body)-4)]
	case len(body) < dataAt || f.order.Uint32(body[12:]) > uint32(len(body)-dataAt):
		return record{}, errShortBlock
	default:
		id = f.order.Uint32(body)
		if kind == obsoleteBlock {
			id = uint32(f.order.Uint16(body))
		}
		units = uint64(f.order.Uint32(body[4:]))<<32 | uint64(f.order.Uint32(body[8:]))
		r.data = body[dataAt:][:f.order.Uint32(body[12:])]
		r.length = int(min(f.order.Uint32(body[16:]), math.MaxInt32))
	}
	if id >= uint32(len(f.devices)) {
		return record{}, fmt.Errorf("a packet is of interface %d, which is not described", id)
	}
	f.number++
	r.link = f.devices[id].link
	if kind != simpleBlock {
		r.time = f.devices[id].time(units)
	}
	return r, nil
}
