package container

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// startsNetworkMonitor checks the major version too, since a text could open with the four letters.
func startsNetworkMonitor(head []byte) bool {
	const majorAt = 5
	return len(head) > majorAt && (head[majorAt] == 1 || head[majorAt] == 2) &&
		(bytes.HasPrefix(head, []byte("GMBU")) || bytes.HasPrefix(head, []byte("RTSS")))
}

// startsEventTrace knows the header of the first buffer's first event, which describes the log file and
// opens with the size of its buffers.
func startsEventTrace(head []byte) bool {
	const typeAt, flagsAt, hookAt, bufferSizeAt, systemEvent = 0x4a, 0x4b, 0x4e, 0x68, 0xc0
	if len(head) < bufferSizeAt+4 || head[flagsAt] != systemEvent || head[typeAt] != 1 && head[typeAt] != 2 {
		return false
	}
	size := binary.LittleEndian.Uint32(head[bufferSizeAt:])
	return binary.LittleEndian.Uint16(head[hookAt:]) == 0 && size > 0 && size%1024 == 0
}

// startsMitmproxy knows a tnetstring, which opens with its length, and a key that every flow has.
func startsMitmproxy(head []byte) bool {
	opening := head[:min(len(head), 12)]
	rest := bytes.TrimLeft(opening, "0123456789")
	hasLength := len(rest) < len(opening) && bytes.HasPrefix(rest, []byte(":"))
	keys := []string{"11:client_conn", "11:server_conn", "7:request;", "8:response;", "4:type;4:http"}
	return hasLength && slices.ContainsFunc(keys, func(key string) bool { return bytes.Contains(head, []byte(key)) })
}
