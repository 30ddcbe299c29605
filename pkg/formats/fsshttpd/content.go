package fsshttpd

import (
	"bytes"
	"crypto/sha256"
	"net/http"
	"strings"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A candidate is a rebuilt file, and what is wrong with it.
type candidate struct {
	File
	faults []fault
	// covered holds the bytes that a hash, a signature or a CRC vouches for.
	covered extent.Set
	// hasZIPChunks is set if a chunk is signed as the header of a ZIP member is.
	hasZIPChunks bool
	// isDropped is set if there turns out to be nothing to hand over.
	isDropped bool
}

func (c *candidate) fault(rule *wire.Rule, format string, args ...any) {
	c.faults = append(c.faults, faultf(rule, format, args...))
}

// examine works out what a file is from its content, and checks it.
func (b *Rebuilder) examine(c *candidate, origin Origin) *candidate {
	c.Origin = origin
	if origin.Damaged {
		c.ContainerOK = new(false)
	}
	isOtherPartition := origin.Partition != nil && *origin.Partition != uuid.Nil
	switch {
	case c.Kind != Document:
	case bytes.HasPrefix(c.Data, []byte(wrapper)):
		isCovered := c.covered.Length() == int64(len(c.Data))
		c.isDropped = !c.unwrap(b.maxSize)
		c.Extension = Extension(c.Data)
		if !isCovered { // any compressed byte can change all of the XML
			c.Unchecked = int64(len(c.Data))
		}
		return c
	case isOtherPartition && len(c.Data) == 0:
		c.isDropped = true
	case isOtherPartition && fsshttpb.GUIDName(*origin.Partition) != "":
		c.Kind = Metadata
	}
	c.Extension = Extension(c.Data)
	// A ZIP file whose first header is damaged is still known by its chunks, or by its directory.
	if c.Extension == ".zip" || c.Kind == Document && (c.hasZIPChunks || archive.LacksLocalHeader(c.Data)) {
		c.inspectZIP(b.maxSize)
	}
	c.Unchecked = int64(len(c.Data)) - c.covered.Length()
	return c
}

// deliver reports a file's faults, and hands it over.
func (b *Rebuilder) deliver(c *candidate, at place) {
	b.reportAll(c.faults, at)
	if !c.isDropped && b.err == nil {
		c.SHA256, c.Offset = sha256.Sum256(c.Data), at.offset
		b.err = b.found(c.File)
	}
}

// magics are the file types that http.DetectContentType does not know.
var magics = []struct {
	offset           int
	magic, extension string
}{
	{0, "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", ".cfb"}, // an old Office file, or an encrypted new one
	{0, "II*\x00", ".tif"},
	{0, "MM\x00*", ".tif"},
	{0, `{\rtf`, ".rtf"},
	{0, "\xd7\xcd\xc6\x9a", ".wmf"},
	{40, " EMF", ".emf"},
	{0, "\xff\xfb", ".mp3"},
}

var extensions = map[string]string{
	"application/zip": ".zip", "application/pdf": ".pdf", "application/x-gzip": ".gz",
	"image/png": ".png", "image/jpeg": ".jpg", "image/gif": ".gif", "image/bmp": ".bmp", "image/webp": ".webp",
	"audio/mpeg": ".mp3", "audio/wave": ".wav", "video/mp4": ".mp4", "text/html": ".html", "text/xml": ".xml",
	"text/plain": ".txt",
}

// Extension returns the extension, with its dot, that suits a file's content: ".bin" if that is not known.
func Extension(data []byte) string {
	for _, m := range magics {
		if len(data) > m.offset && bytes.HasPrefix(data[m.offset:], []byte(m.magic)) {
			return m.extension
		}
	}
	mediaType, _, _ := strings.Cut(http.DetectContentType(data), ";")
	if mediaType == "text/plain" && textenc.StartsXML(data) {
		return ".xml"
	}
	if extension, known := extensions[mediaType]; known && len(data) > 0 {
		return extension
	}
	return ".bin"
}
