package knowledgeio

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/knowledge/status"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A Reading is one way to take the text of an ID.
type Reading struct {
	ID knowledge.ID
	// Form is "hex", "base64" or "text".
	Form string
	// Prefix holds the bytes that were taken as the ID's length, if any.
	Prefix []byte
}

// ParseID parses text:TEXT; or hex or base64, whichever gives an ID of the format. A variable ID that opens with its
// own length loses it: a big-endian one in hex, as binary has it, and either order in base64, as in XML.
func ParseID(flag, text string, format knowledge.IDFormat) (Reading, error) {
	var readings []Reading
	if plain, isText := strings.CutPrefix(text, "text:"); isText {
		readings = append(readings, Reading{ID: knowledge.ID(plain), Form: "text"})
	} else if b, err := decodeHexID(text); err == nil {
		isBigEndian := len(b) >= knowledge.PrefixSize && int(binary.BigEndian.Uint16(b)) == len(b)
		readings = append(readings, readingsOf(b, "hex", format.Variable && isBigEndian)...)
	}
	if b, err := decodeBase64ID(text); err == nil && looksLikeBase64(text) {
		readings = append(readings, readingsOf(b, "base64", format.Variable)...)
	}
	for _, reading := range readings {
		if format.Holds(reading.ID) {
			return reading, nil
		}
	}
	if len(readings) == 0 {
		return Reading{}, command.Usagef(
			"%s %q is neither hex, in pairs of digits, nor base64; if it is text, give text:%s", flag, text, text)
	}
	return Reading{}, command.Usagef("%s %q has %s, but the format of such IDs is: %s",
		flag, text, wire.Count(len(readings[0].ID), "byte"), format)
}

func readingsOf(b []byte, form string, mayHavePrefix bool) []Reading {
	whole := Reading{ID: knowledge.ID(b), Form: form}
	if id, prefixed := knowledge.StripPrefix(b); prefixed && mayHavePrefix {
		return []Reading{{ID: id, Form: form, Prefix: b[:knowledge.PrefixSize]}, whole}
	}
	return []Reading{whole}
}

func decodeHexID(text string) ([]byte, error) {
	digits := strings.NewReplacer("-", "", ":", "", " ", "").Replace(strings.TrimPrefix(text, "0x"))
	return hex.DecodeString(digits)
}

func decodeBase64ID(text string) ([]byte, error) {
	standard := strings.NewReplacer("-", "+", "_", "/", "=", "").Replace(text)
	return base64.RawStdEncoding.DecodeString(standard)
}

// looksLikeBase64 keeps mistyped hex from passing as base64, which shows itself by its padding, its
// leading zeros, mixed case, or many other letters.
func looksLikeBase64(text string) bool {
	digits, hasHexPrefix := strings.CutPrefix(text, "0x")
	others := 0
	for _, c := range digits {
		if !strings.ContainsRune("0123456789abcdefABCDEF-", c) {
			others++
		}
	}
	isMixedCase := !hasHexPrefix && text != strings.ToLower(text) && text != strings.ToUpper(text)
	return strings.HasSuffix(text, "=") || strings.HasPrefix(text, "AA") || 4*others > len(text) || isMixedCase
}

// ParseReplica is [ParseID], but also takes a GUID in whichever byte order the key map has it.
func ParseReplica(text string, k *knowledge.Knowledge) (knowledge.ID, error) {
	guid, err := uuid.Parse(text)
	if err != nil || !strings.Contains(text, "-") {
		reading, err := ParseID("--replica", text, k.Formats.Replica)
		return reading.ID, err
	}
	plain, windows := knowledge.ID(guid[:]), knowledge.ID(wire.AppendGUID(nil, guid))
	hasPlain, hasWindows := slices.Contains(k.Replicas, plain), slices.Contains(k.Replicas, windows)
	switch {
	case hasPlain && hasWindows && plain != windows:
		return "", command.Usagef("--replica %s is in the key map in both byte orders; give %s or %s", text, plain, windows)
	case hasPlain:
		return plain, nil
	default:
		return windows, nil
	}
}

// ItemText returns an item's ID in hex, and as text too if it reads as such.
func ItemText(id knowledge.ID) string {
	const longestPadding = 24
	stem := strings.TrimRight(string(id), "\x00")
	for strings.HasSuffix(stem, "\xff") {
		stem = stem[:len(stem)-1]
	}
	text := id.String()
	if n := len(id) - len(stem); n > longestPadding && id[len(id)-1] == 0xff { // the last ID before another
		text = fmt.Sprintf("%x, then %d bytes of ff", stem, n)
	}
	isUnreadable := func(r rune) bool { return r == utf8.RuneError || !unicode.IsPrint(r) }
	if len(stem) >= 3 && !strings.ContainsFunc(stem, isUnreadable) && strings.ContainsFunc(stem, unicode.IsLetter) {
		if len(stem) < len(id) {
			return text + ` ("` + stem + `"…)`
		}
		return text + ` ("` + stem + `")`
	}
	return text
}

// ReplicaByLabel returns the replica that status calls R1, R2 and so on, and whether text is such a label.
func ReplicaByLabel(text string, k Loaded) (id knowledge.ID, isLabel bool, err error) {
	digits, isLabel := strings.CutPrefix(text, "R")
	n, numberErr := strconv.Atoi(digits)
	if !isLabel || numberErr != nil {
		return "", false, nil
	}
	own := status.Replicas(List{k}.Stores())
	inFile := slices.Clone(own)
	// For one row of a table, the label may come from the status of the whole table.
	if strings.HasPrefix(k.Source, k.input+"!") && canBeReadAgain(k.input) {
		for part := range (&formats.Walker{Formats: []string{Binary}}).Path(k.input) {
			if blob, isBlob := part.Value.(*fsvca.Blob); isBlob && blob.Knowledge != nil && wire.Sound(part.Findings, false) {
				inFile = append(inFile, blob.Knowledge.Model().Replicas...)
			}
		}
		slices.Sort(inFile)
		inFile = slices.Compact(inFile)
	}
	switch {
	case n < 1 || n > len(inFile):
		return "", true, command.Usagef("--replica %s: the input has %s", text, wire.Count(len(inFile), "replica"))
	case n <= len(own) && own[n-1] != inFile[n-1]:
		return "", true, command.Usagef("--replica %s is %s in the status of %s, but %s in that of this row alone; give the ID",
			text, inFile[n-1], k.input, own[n-1])
	default:
		return inFile[n-1], true, nil
	}
}

// canBeReadAgain reports whether a source lies in a file, and not in a pipe.
func canBeReadAgain(source string) bool {
	if outer, isMember := container.OuterFile(source); isMember {
		source = outer
	}
	info, err := os.Stat(source)
	return err == nil && info.Mode().IsRegular()
}
