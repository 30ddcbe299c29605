package fsshttpd

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"strings"
	"time"

	"github.com/specctl/specctl/pkg/formats/extent"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/textenc"
)

// officeParts are the members by which a ZIP file is known as an Office document.
var officeParts = map[string]string{
	"word/document.xml":    ".docx",
	"xl/workbook.xml":      ".xlsx",
	"xl/workbook.bin":      ".xlsb",
	"ppt/presentation.xml": ".pptx",
	"visio/document.xml":   ".vsdx",
}

// Properties are what an Office document says of itself in docProps/core.xml. Its writer can put anything there.
type Properties struct {
	LastModifiedBy string     `json:"last_modified_by,omitzero"`
	Modified       *time.Time `json:"modified,omitzero"`
	Revision       string     `json:"revision,omitzero"`
}

// inspectZIP refines a ZIP file's extension, and checks its directory and the CRC of every member.
func (c *candidate) inspectZIP(maxSize int64) {
	z, _ := archive.OpenZIP(bytes.NewReader(c.Data), int64(len(c.Data))) // memory cannot fail to be read
	c.Extension = officeExtension(z.Members)
	if !z.HasDirectory {
		c.CRCsOK = new(false)
		c.fault(ruleZIP, "a rebuilt ZIP file cannot be read: its directory is missing or damaged")
		return
	}
	c.DirectoryOK = new(len(z.Faults) == 0)
	for _, fault := range z.Faults {
		c.fault(ruleZIPHeader, "in a rebuilt ZIP file, %s", fault.Message)
	}
	left := uint64(maxSize)
	for _, member := range z.Members {
		if member.Seal() != nil || member.Size > left {
			c.fault(ruleZIPUnread, "the CRCs of a rebuilt ZIP file were not checked: "+
				"it is encrypted, oddly compressed, or inflates past %d bytes", maxSize)
			return
		}
		left -= member.Size
	}
	c.CRCsOK = new(true)
	for _, member := range z.Members {
		c.checkMember(member)
	}
}

func officeExtension(members []archive.Member) string {
	extension, hasMacros := ".zip", false
	for _, member := range members {
		extension = cmp.Or(officeParts[member.Name], extension)
		hasMacros = hasMacros || strings.HasSuffix(member.Name, "/vbaProject.bin")
	}
	if stem, ok := strings.CutSuffix(extension, "x"); ok && hasMacros {
		return stem + "m"
	}
	return extension
}

func (c *candidate) checkMember(member archive.Member) {
	const largestProperties = 1 << 20
	var properties bytes.Buffer
	content := io.Discard
	if member.Name == "docProps/core.xml" && member.Size <= largestProperties {
		content = &properties
	}
	n, err := io.Copy(content, io.LimitReader(member.Open(), int64(member.Size)+1))
	if err == nil && uint64(n) != member.Size {
		err = errors.New("it is longer than the archive records")
	}
	if err != nil {
		*c.CRCsOK = false
		c.fault(ruleZIP, "member %q of a rebuilt ZIP file: %v", member.Name, err)
	} else if properties.Len() > 0 {
		c.Properties = parseProperties(properties.Bytes())
	}
	start := min(member.Offset, int64(len(c.Data)))
	c.covered.Add(extent.Extent{Start: start, End: min(start+member.PackedSize, int64(len(c.Data)))})
}

func parseProperties(text []byte) *Properties {
	var core struct {
		LastModifiedBy string `xml:"lastModifiedBy"`
		Modified       string `xml:"modified"`
		Revision       string `xml:"revision"`
	}
	if textenc.NewXMLDecoder(textenc.Decode(text)).Decode(&core) != nil {
		return nil
	}
	p := &Properties{LastModifiedBy: core.LastModifiedBy, Revision: strings.TrimSpace(core.Revision)}
	t, err := time.Parse(time.RFC3339, strings.TrimSpace(core.Modified))
	if year := t.UTC().Year(); err == nil && year >= 1 && year <= 9999 { // JSON can hold no other
		p.Modified = new(t.UTC())
	}
	return p
}
