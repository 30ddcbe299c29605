package envelope

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"net/url"
	"strings"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// BoundaryOf returns the boundary that a multipart body opens with, or "". A saved body may lack its HTTP header.
func BoundaryOf(body []byte) string {
	start := bytes.TrimLeft(body[:min(len(body), 512)], "\r\n")
	if !bytes.HasPrefix(bytes.TrimLeft(start, " \t"), []byte("--")) {
		return ""
	}
	line, rest, _ := bytes.Cut(start, []byte("\n"))
	if !bytes.Contains(bytes.ToLower(rest), []byte("content-")) {
		return ""
	}
	return string(bytes.TrimSpace(line)[2:])
}

type mimePart struct {
	id   string
	data []byte
	used bool // by the envelope
}

// splitMultipart returns a body's parts, and what is wrong with it, if anything (RFC 2046 5.1.1). Unlike
// mime/multipart, it does not copy them.
func splitMultipart(body []byte, boundary string) (parts []*mimePart, fault string) {
	delimiter := []byte("--" + boundary)
	_, rest, _ := bytes.Cut(body, delimiter)
	for !bytes.HasPrefix(rest, []byte("--")) {
		raw, after, closed := cutPart(rest, delimiter)
		part, ok := parsePart(raw)
		if ok {
			parts = append(parts, part)
		} else {
			fault = "has a damaged part header"
		}
		if !closed {
			return parts, "is cut short"
		}
		rest = after
	}
	if epilogue := rest[2:]; ShowsTrace(epilogue) || bytes.Contains(epilogue, []byte("HTTP/1.")) || bytes.Contains(epilogue, delimiter) {
		fault = fmt.Sprintf("goes on for %s after its closing boundary", wire.Count(len(epilogue), "byte"))
	}
	return parts, fault
}

// cutPart cuts at the next line that is a delimiter.
func cutPart(rest, delimiter []byte) (part, after []byte, found bool) {
	line := append([]byte("\n"), delimiter...)
	for from := 0; ; {
		i := bytes.Index(rest[from:], line)
		if i < 0 {
			return rest, nil, false
		}
		end := from + i
		from = end + len(line)
		if from == len(rest) || bytes.IndexByte([]byte("-\r\n \t"), rest[from]) >= 0 {
			// The CR before the delimiter belongs to it, unless this body's lines end in a bare LF.
			if bytes.HasPrefix(bytes.TrimLeft(rest, " \t"), []byte("\r\n")) && rest[end-1] == '\r' {
				end--
			}
			return rest[:end], rest[from:], true
		}
	}
}

// parsePart parses what lies between two delimiters: the rest of the first one's line, a header and the data.
func parsePart(raw []byte) (part *mimePart, ok bool) {
	const longestLine = 16 << 10
	part = &mimePart{}
	isBase64 := false
	_, raw, ok = bytes.Cut(raw, []byte("\n"))
	for ok {
		var line []byte
		line, raw, ok = bytes.Cut(raw, []byte("\n"))
		name, value, _ := strings.Cut(string(bytes.TrimSpace(line[:min(len(line), longestLine)])), ":")
		if name == "" {
			break
		}
		switch strings.ToLower(name) {
		case "content-id":
			part.id = contentID(value)
		case "content-transfer-encoding":
			isBase64 = strings.EqualFold(strings.TrimSpace(value), "base64")
		}
	}
	part.data = raw[:len(raw):len(raw)]
	if isBase64 {
		var err error
		part.data, err = decodeBase64(part.data)
		ok = ok && err == nil
	}
	return part, ok
}

// contentID makes a Content-ID header and a cid: URL comparable (RFC 2392).
func contentID(id string) string {
	id = strings.TrimPrefix(strings.Trim(id, "<> "), "cid:")
	if unescaped, err := url.PathUnescape(id); err == nil {
		return unescaped
	}
	return id
}

// decodeBase64 decodes text in place, since it may be most of a large body. With an error it returns
// the bytes before the fault.
func decodeBase64(text []byte) ([]byte, error) {
	compact := text[:0]
	for _, c := range text {
		if c > ' ' {
			compact = append(compact, c)
		}
	}
	n, err := base64.StdEncoding.Decode(text, compact)
	return text[:n:n], err
}
