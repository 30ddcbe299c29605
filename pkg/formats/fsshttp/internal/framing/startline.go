package framing

import (
	"bytes"
	"encoding/binary"
	"strings"
)

// StartsHTTP reports whether head opens with a status line, or with any method and a target.
func StartsHTTP(head []byte) bool {
	method, target, _ := strings.Cut(string(head[:min(len(head), 32)]), " ")
	if strings.HasPrefix(method, "HTTP/") {
		return true
	}
	isMethod := len(method) >= 3 && strings.Trim(method, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_-") == ""
	return isMethod && target != "" &&
		(method == "CONNECT" || target[0] == '/' || target[0] == '*' || strings.Contains(target, "://"))
}

// methods are those of HTTP and WebDAV. One that ends with another, as UNLOCK does, comes before it.
var methods = []string{
	"GET", "HEAD", "POST", "PUT", "DELETE", "CONNECT", "OPTIONS", "TRACE", "PROPPATCH", "PATCH",
	"PROPFIND", "MKCOL", "COPY", "MOVE", "UNLOCK", "LOCK",
}

// FindStartLine returns the offset of the first status line or request line of HTTP/1 in data, or -1. It need not
// follow a line end, since a body may run straight into it.
func FindStartLine(data []byte) int {
	const version, statusLength = "HTTP/1.", len("HTTP/1.1 200")
	for from := 0; ; {
		i := bytes.Index(data[from:], []byte(version))
		if i < 0 {
			return -1
		}
		at := from + i
		rest := data[at:]
		if len(rest) >= statusLength && rest[8] == ' ' && len(bytes.Trim(rest[9:statusLength], "0123456789")) == 0 {
			return at
		}
		if start := requestStart(data[from:at]); start >= 0 && len(rest) > 8 && (rest[8] == '\r' || rest[8] == '\n') {
			return from + start
		}
		from = at + len(version)
	}
}

// requestStart returns the offset of the method, if before ends with a method and a target; or -1.
func requestStart(before []byte) int {
	before, spaced := bytes.CutSuffix(before, []byte(" "))
	space := bytes.LastIndexAny(before, " \r\n")
	if !spaced || space < 0 || before[space] != ' ' {
		return -1
	}
	for _, method := range methods {
		if bytes.HasSuffix(before[:space], []byte(method)) {
			return space - len(method)
		}
	}
	return -1
}

// StartsTLS reports whether data opens with the header of a TLS record (RFC 8446 5.1).
func StartsTLS(data []byte) bool {
	const longestRecord = 1<<14 + 2048
	return len(data) >= 5 && data[0] >= 20 && data[0] <= 23 && data[1] == 3 && data[2] <= 4 &&
		binary.BigEndian.Uint16(data[3:]) <= longestRecord
}
