package fsshttpd

import (
	"bytes"
	"compress/flate"
	"encoding/base64"
	"encoding/xml"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// wrapper opens XML that is compressed with raw DEFLATE (MS-FSSHTTPB 2.2.3.1.2.1.1).
const wrapper = "\x1a\x5a\x3a\x30\x00\x00\x00\x00"

// MayHoldEditors reports whether the bytes of a message hold the start of an editors table. It
// spares callers that want only the editors from rebuilding every document.
func MayHoldEditors(message []byte) bool { return bytes.Contains(message, []byte(wrapper)) }

// An Editor is a client that has the file open (MS-FSSHTTPB 2.2.3.1.2.1.3).
type Editor struct {
	CacheID             string `json:"cache_id"`
	FriendlyName        string `json:"friendly_name"`
	LoginName           string `json:"login_name"`
	SIPAddress          string `json:"sip_address"`
	EmailAddress        string `json:"email_address"`
	HasEditorPermission bool   `json:"has_editor_permission"`
	// Timeout is when the entry expires; nil if the table gives no such time.
	Timeout  *time.Time    `json:"timeout"`
	Metadata []EditorValue `json:"metadata"`
}

// An EditorValue is a key and a value that a client has stored with its entry.
type EditorValue struct {
	Key   string   `json:"key"`
	Value wire.Hex `json:"value"`
}

type wrappedXML struct {
	XMLName xml.Name
	Editors []struct {
		// The names and addresses are read as they stand. The members below hide those that need converting.
		Editor
		HasEditorPermission, Timeout string

		Metadata struct {
			Values []struct {
				XMLName xml.Name
				Text    string `xml:",chardata"`
			} `xml:",any"`
		}
	} `xml:"Editor"`
}

// unwrap turns a wrapped file into its XML, and reports whether there is something to hand over.
func (c *candidate) unwrap(maxSize int64) bool {
	// It is inflated twice, so that nothing is allocated for a size past the limit.
	inflated := func() io.Reader { return flate.NewReader(bytes.NewReader(c.Data[len(wrapper):])) }
	size, err := io.Copy(io.Discard, io.LimitReader(inflated(), min(maxSize, math.MaxInt64-1)+1))
	if size > maxSize {
		c.fault(ruleLimit, "compressed XML is not written: it inflates past the limit of %d bytes", maxSize)
		return false
	}
	text := make([]byte, size)
	if err == nil {
		_, err = io.ReadFull(inflated(), text)
	}
	if err != nil {
		c.fault(ruleWrappedXML, "the compressed XML cannot be inflated: %v", err)
		return false
	}
	c.Kind, c.Data = Metadata, text

	var parsed wrappedXML
	if err := textenc.NewXMLDecoder(textenc.Decode(text)).Decode(&parsed); err != nil {
		c.fault(ruleWrappedXML, "the compressed XML cannot be parsed: %v", err)
	}
	switch parsed.XMLName.Local {
	case "CoAuthoringLocks":
		c.Kind = Locks
	case "EditorsTable":
		c.Kind, c.Editors = Editors, parsed.editors()
	}
	return true
}

func (w wrappedXML) editors() []Editor {
	editors := []Editor{}
	for _, e := range w.Editors {
		editor := e.Editor
		editor.Timeout = fromTicks(e.Timeout)
		editor.HasEditorPermission, _ = strconv.ParseBool(strings.TrimSpace(e.HasEditorPermission)) // absent means false
		for _, v := range e.Metadata.Values {
			value, err := base64.StdEncoding.DecodeString(strings.TrimSpace(v.Text))
			if err != nil {
				value = []byte(v.Text)
			}
			editor.Metadata = append(editor.Metadata, EditorValue{v.XMLName.Local, value})
		}
		editors = append(editors, editor)
	}
	return editors
}

// fromTicks reads a .NET time: units of 100 ns since the year 1.
func fromTicks(text string) *time.Time {
	const perSecond, lastTick = 10_000_000, 3155378975999999999
	ticks, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
	if err != nil || ticks < 0 || ticks > lastTick {
		return nil
	}
	return new(time.Unix(time.Time{}.Unix()+ticks/perSecond, ticks%perSecond*100).UTC())
}
