package cli

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// parseID parses hex or base64, whichever gives an ID of the format. A variable ID that opens with its
// own length loses it: a big-endian one in hex, as binary has it, and either order in base64, as in XML.
func parseID(flag, text string, format knowledge.IDFormat) (knowledge.ID, error) {
	var readings []knowledge.ID
	add := func(b []byte, eitherOrder bool) {
		if id, prefixed := knowledge.StripPrefix(b); format.Variable && prefixed && (eitherOrder || int(binary.BigEndian.Uint16(b)) == len(b)) {
			readings = append(readings, id)
		}
		readings = append(readings, knowledge.ID(b))
	}
	if b, err := decodeHexID(text); err == nil {
		add(b, false)
	}
	if b, err := base64.RawStdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/", "=", "").Replace(text)); err == nil && looksLikeBase64(text) {
		add(b, true)
	}
	if i := slices.IndexFunc(readings, format.Holds); i >= 0 {
		return readings[i], nil
	} else if len(readings) == 0 {
		return "", usagef("%s %q is neither hex, in pairs of digits, nor base64", flag, text)
	}
	return "", usagef("%s %q has %s, but the format of such IDs is: %s", flag, text, wire.Count(len(readings[0]), "byte"), format)
}

func decodeHexID(text string) ([]byte, error) {
	return hex.DecodeString(strings.NewReplacer("-", "", ":", "", " ", "").Replace(strings.TrimPrefix(text, "0x")))
}

// looksLikeBase64 keeps mistyped hex from passing as base64, which shows itself by its padding, its
// leading zeros, mixed case, or many other letters.
func looksLikeBase64(text string) bool {
	others := 0
	for _, c := range strings.TrimPrefix(text, "0x") {
		if !strings.ContainsRune("0123456789abcdefABCDEF-", c) {
			others++
		}
	}
	return strings.HasSuffix(text, "=") || strings.HasPrefix(text, "AA") || 4*others > len(text) ||
		!strings.HasPrefix(text, "0x") && text != strings.ToLower(text) && text != strings.ToUpper(text)
}

// parseReplica is parseID, but also takes a GUID in whichever byte order the key map has it.
func parseReplica(text string, k *knowledge.Knowledge) (knowledge.ID, error) {
	guid, err := uuid.Parse(text)
	if err != nil || !strings.Contains(text, "-") {
		return parseID("--replica", text, k.Formats.Replica)
	}
	plain, windows := knowledge.ID(guid[:]), knowledge.ID(wire.AppendGUID(nil, guid))
	hasPlain, hasWindows := slices.Contains(k.Replicas, plain), slices.Contains(k.Replicas, windows)
	switch {
	case hasPlain && hasWindows && plain != windows:
		return "", usagef("--replica %s is in the key map in both byte orders; give %s or %s", text, plain, windows)
	case hasPlain:
		return plain, nil
	default:
		return windows, nil
	}
}
