package itemset

import (
	"bytes"
	"crypto/sha256"
	"strconv"
)

// A plainEvent is an event on one line with no white space, as relays export them. Each field is JSON as it stands.
type plainEvent struct{ id, author, createdAt, kind, tags, content, signature []byte }

// scanPlain reads such a line far more quickly than a JSON decoder can, and reports whether it is one. It does not
// look inside strings, except for their ends.
func scanPlain(line []byte) (e plainEvent, isPlain bool) {
	for at, before := 0, byte('{'); at < len(line) && line[at] == before; before = ',' {
		colon := stringEnd(line, at+1)
		if colon < 0 || colon == len(line) || line[colon] != ':' {
			return e, false
		}
		field, end := e.field(line[at+1 : colon])
		if field == nil || *field != nil {
			return e, false
		} else if at = end(line, colon+1); at < 0 {
			return e, false
		}
		*field = line[colon+1 : at]
		if at == len(line)-1 && line[at] == '}' {
			return e, len(e.id) == idDigits+2 && e.createdAt != nil
		}
	}
	return e, false
}

// field returns where the value of a key goes, and what finds its end.
func (e *plainEvent) field(key []byte) (*[]byte, func(line []byte, at int) int) {
	switch string(key) {
	case `"id"`:
		return &e.id, stringEnd
	case `"pubkey"`:
		return &e.author, stringEnd
	case `"created_at"`:
		return &e.createdAt, numberEnd
	case `"kind"`:
		return &e.kind, numberEnd
	case `"tags"`:
		return &e.tags, tagsEnd
	case `"content"`:
		return &e.content, stringEnd
	case `"sig"`:
		return &e.signature, stringEnd
	default:
		return nil, nil
	}
}

// stringEnd returns the index after the string at an index, or -1. So do the other ends.
func stringEnd(line []byte, at int) int {
	if at >= len(line) || line[at] != '"' {
		return -1
	}
	for at++; ; at++ {
		n := bytes.IndexByte(line[at:], '"')
		if n < 0 {
			return -1
		}
		at += n
		backslashes := 0
		for line[at-1-backslashes] == '\\' {
			backslashes++
		}
		if backslashes%2 == 0 {
			return at + 1
		}
	}
}

func numberEnd(line []byte, at int) int {
	const mostDigits = 18
	end := at
	for end < len(line) && line[end]-'0' <= 9 {
		end++
	}
	if end == at || end-at > mostDigits || line[at] == '0' && end-at > 1 {
		return -1
	}
	return end
}

func tagsEnd(line []byte, at int) int { return arrayEnd(line, at, tagEnd) }
func tagEnd(line []byte, at int) int  { return arrayEnd(line, at, stringEnd) }

func arrayEnd(line []byte, at int, itemEnd func([]byte, int) int) int {
	if bytes.HasPrefix(line[at:], []byte("[]")) {
		return at + 2
	}
	for before := byte('['); at >= 0 && at < len(line) && line[at] == before; before = ',' {
		if at = itemEnd(line, at+1); at >= 0 && at < len(line) && line[at] == ']' {
			return at + 1
		}
	}
	return -1
}

func number(digits []byte) uint64 {
	n, _ := strconv.ParseUint(string(digits), 10, 64) // numberEnd has checked them
	return n
}

// hash returns the event's ID, if its writer has escaped no more than NIP-01 does. buffer is room to work in.
func (e *plainEvent) hash(buffer *[]byte) [sha256.Size]byte {
	*buffer = append((*buffer)[:0], "[0"...)
	for _, field := range [...][]byte{e.author, e.createdAt, e.kind, e.tags, e.content} {
		*buffer = append(append(*buffer, ','), field...)
	}
	*buffer = append(*buffer, ']')
	return sha256.Sum256(*buffer)
}

// entry returns what is kept of the event, and false if a field needs the JSON decoder after all.
func (e *plainEvent) entry() (entry Entry, isPlain bool) {
	entry.Timestamp, entry.kind = number(e.createdAt), noKind
	if e.kind != nil {
		entry.kind = int64(number(e.kind))
	}
	if e.author != nil {
		entry.author = KeyOf(string(e.author[1:min(len(e.author)-1, 1+authorKeySize)]))
	}
	isHex := decodeID(&entry.ID, (*[idDigits]byte)(e.id[1:]))
	return entry, isHex && bytes.IndexByte(e.author, '\\') < 0
}
