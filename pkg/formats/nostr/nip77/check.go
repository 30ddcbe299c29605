package nip77

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// CheckFilter checks a filter that a user has typed against NIP-01, and turns npub and note values into hex.
// A relay would answer a malformed one with no events, which reads as "equal".
func CheckFilter(text []byte) (*Filter, error) {
	var conditions map[string]json.RawMessage
	_ = json.Unmarshal(text, &conditions) // ParseFilter refuses what is no object
	for _, name := range slices.Sorted(maps.Keys(conditions)) {
		value, err := checkCondition(name, conditions[name])
		if err != nil {
			return nil, fmt.Errorf("the filter's %.40q is not valid: %w", name, err)
		} else if value != nil {
			conditions[name] = value
			text = encodeJSON(conditions)
		}
	}
	return ParseFilter(text)
}

// keyPrefixes gives, for each list of keys, the NIP-19 prefix of the form that is accepted instead of hex.
var keyPrefixes = map[string]string{"ids": "note", "#e": "note", "authors": "npub", "#p": "npub"}

// checkCondition returns a list of keys in lower-case hex, or nil if the value needs no change.
func checkCondition(name string, value json.RawMessage) (json.RawMessage, error) {
	if name == "kinds" {
		var kinds []uint16
		return nil, decode(value, &kinds, "a list of whole numbers from 0 to 65535")
	}
	prefix, holdsKeys := keyPrefixes[name]
	if !holdsKeys {
		return nil, nil
	}
	var keys []string
	if err := decode(value, &keys, "a list of strings"); err != nil {
		return nil, err
	}
	inHex := make([]string, len(keys))
	for i, key := range keys {
		var err error
		if inHex[i], err = hexKey(strings.TrimPrefix(strings.ToLower(key), "nostr:"), prefix); err != nil {
			return nil, err
		}
	}
	if slices.Equal(keys, inHex) {
		return nil, nil
	}
	return encodeJSON(inHex), nil
}

func hexKey(key, prefix string) (string, error) {
	const digits = 64
	if data, isEncoded := strings.CutPrefix(key, prefix+"1"); isEncoded {
		decoded := decodeBech32(prefix, data)
		if 2*len(decoded) != digits {
			return "", fmt.Errorf("%.80q is mistyped or cut short: its checksum fails", key)
		}
		return hex.EncodeToString(decoded), nil
	}
	isHex := strings.Trim(key, "0123456789abcdef") == ""
	switch {
	case strings.HasPrefix(key, "nsec1"):
		return "", errors.New("it holds a secret key, which must never be sent to a relay")
	case isHex && len(key) < digits:
		return "", fmt.Errorf("%q has %d hex digits, expected all 64: NIP-01 has no prefixes", key, len(key))
	case !isHex || len(key) > digits:
		return "", fmt.Errorf("%.80q is neither 64 hex digits nor of the form %s1", key, prefix)
	default:
		return key, nil
	}
}

// decodeBech32 decodes the part after the separator (BIP 173). It returns nil for a wrong character or checksum.
func decodeBech32(prefix, data string) (decoded []byte) {
	const alphabet, checksumLength = "qpzry9x8gf2tvdw0s3jn54khce6mua7l", 6
	checksum := uint32(1)
	feed := func(value byte) {
		top := checksum >> 25
		checksum = checksum&0x1ffffff<<5 ^ uint32(value)
		for i, generator := range []uint32{0x3b6a57b2, 0x26508e6d, 0x1ea119fa, 0x3d4233dd, 0x2a1462b3} {
			checksum ^= generator * (top >> i & 1)
		}
	}
	// The checksum covers the high bits of the prefix, a zero, its low bits, and then the data.
	for _, c := range []byte(prefix) {
		feed(c >> 5)
	}
	for _, c := range []byte("\x00" + prefix) {
		feed(c & 31)
	}
	word, held := 0, 0 // each character has five bits; the lowest held bits of word are in no byte yet
	for i := range len(data) {
		value := strings.IndexByte(alphabet, data[i])
		if value < 0 {
			return nil
		}
		feed(byte(value))
		word, held = word<<5|value, held+5
		if held >= 8 && i < len(data)-checksumLength {
			held -= 8
			decoded = append(decoded, byte(word>>held))
		}
	}
	if checksum != 1 {
		return nil
	}
	return decoded
}
