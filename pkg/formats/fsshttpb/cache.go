package fsshttpb

import (
	"bytes"
	"strings"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// An Office Document Cache (FSD) has no specification; all of this is inferred from real files.
const (
	cacheMagic    = "\x0c\x83\xd2\x91\xae\x1b\xd4\x4d\xaa\x65\x46\x79\xfb\xda\xdd\x7a"
	cacheLengthAt = 172
	// cacheMarker and one more byte may be followed by an ordinary data element.
	cacheMarker = "\xcf\xaa\x69\x49"
	// nameMarker is followed by a header, the GUID of the FSF file beside the cache, and the file's URL.
	nameMarker = "\x4b\xba\x33\x82\xc3\x15\xc2\x8b"
)

func (d *decoder) readCache() {
	size := uint64(d.Len())
	if d.guid("file_type") != wire.WindowsGUID([]byte(cacheMagic)) {
		d.Flag(ruleSignature, "the file type is damaged")
	}
	d.Payload("unexplained", cacheLengthAt-uint64(len(cacheMagic)))
	if declared := d.Uint64("file_length"); declared > size {
		d.Report(ruleTruncated, d.message.Offset+int64(size), 0,
			"the file ends after %d bytes, but its header says that it has %d", size, declared)
	}
	for searched := 0; !d.stopped; {
		rest := d.Peek()
		at := bytes.Index(rest[searched:], []byte(cacheMarker))
		if at < 0 {
			break
		}
		at += searched
		searched = at + len(cacheMarker)
		element := rest[min(searched+1, len(rest)):]
		if !startsElement(element) {
			continue
		}
		if !d.isWhole(element) {
			d.Report(ruleCacheRemnant, d.Offset()+int64(searched+1), 2, "a data element starts here, but is not whole")
			continue
		}
		d.Payload("unexplained", uint64(at))
		d.Bytes("marker", uint64(len(cacheMarker)))
		d.Hex("marker_tag", 1)
		d.readNextElement()
		searched = 0
	}
	d.Rest("unexplained")
}

// CachedURL returns the URL of the file that a cache holds, or "". It is as stored, with any secrets in it.
func (m *Message) CachedURL() string {
	const guidSize = 16
	for rest := m.data; m.Kind == KindCache; {
		var found bool
		if _, rest, found = bytes.Cut(rest, []byte(nameMarker)); !found {
			break
		}
		h, whole := peekHeader(rest)
		if !whole || !h.compound || h.length <= guidSize || h.length > uint64(len(rest)-h.size) {
			continue
		}
		r := reader{wire.NewReader(rest[h.size+guidSize:h.size+int(h.length)], 0, nil, ruleTruncated)}
		if url := r.stringItem("url"); !r.Failed() && url != "" {
			return strings.TrimRight(url, "\x00")
		}
	}
	return ""
}
