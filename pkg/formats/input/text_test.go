package input

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

// sample has text that looks like hex, repeated rows, and a short last row.
var sample = slices.Concat(
	[]byte("\x0c\x00\x0b\x00\x9c\xcf)\xf39\x94\x06\x9b\xfb\xff\xfe\x00ab cd ef 01 23 4"), make([]byte, 48), []byte("ab cd ef"),
)

func decoded(text []byte, from Form) ([]byte, error) {
	in, err := Open("-", bytes.NewReader(text))
	if err != nil {
		return nil, err
	}
	defer in.Close()
	if err := in.DecodeText(from, 1<<20); err != nil {
		return nil, err
	}
	return io.ReadAll(in.Stream())
}

// dump lays the sample out in rows: the offset, the bytes with a gap after the eighth, and the text.
func dump(format, byteFormat, middle string) string {
	var b strings.Builder
	for offset := 0; offset < len(sample); offset += 16 {
		digits, text := "", ""
		for i, c := range sample[offset:min(offset+16, len(sample))] {
			if digits += fmt.Sprintf(byteFormat, c) + " "; i == 7 {
				digits += middle
			}
			if c < ' ' || c > '~' {
				c = '.'
			}
			text += string(rune(c))
		}
		fmt.Fprintf(&b, format, offset, strings.TrimSpace(digits), text)
	}
	return b.String()
}

func forms() map[string]string {
	each := func(format, separator string) string {
		var parts []string
		for _, c := range sample {
			parts = append(parts, fmt.Sprintf(format, c))
		}
		return strings.Join(parts, separator)
	}
	standard := base64.StdEncoding.EncodeToString(sample)
	return map[string]string{
		"plain": each("%02x", ""), "upper, by lines": each("%02X", "\n"),
		"commas": each("0x%02x", ", "), "colons": each("%02x", ":"), "dashes": each("%02X", "-"),
		"escapes": `"` + each(`\x%02x`, "") + `"`, "SQL Server": "0x" + each("%02X", ""),
		"words":         each("%02x", "")[:8] + " " + each("%02x", "")[8:],
		"C array":       "/* one {packet} */\nunsigned char a[] = { // here\n" + each("%#x", ", ") + "\n};\nunsigned int a_len = 88;\n",
		"specification": dump("0x%08[1]X:   %[2]s\n", "%02X", "  "),
		"Wireshark":     dump("%04x   %-47s   %s\n", "%02x", ""),
		"follow stream": dump("%08X  %-48s   %s\n", "%02x", " "),
		"certutil":      dump("%04x\t%-48s   %s\n", "%02x", " "),
		"Format-Hex 5": "\n\n           Path: C:\\a.bin\n\n           00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F\n\n" +
			dump("%08X   %-47s  %-16s\n", "%02X", "") + "\n\n",
		"Format-Hex 7": "\n   Label: C:\\a.bin\n\n          Offset Bytes      Ascii\n" +
			"                 00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F\n          ------ ------- -----\n" +
			dump("%016X %-47s %s\n", "%02X", ""),
		"base64":          standard,
		"base64, wrapped": standard[:20] + "\n" + standard[20:] + "\n", "base64 for URLs": base64.RawURLEncoding.EncodeToString(sample),
		"certutil -encode": "-----BEGIN CERTIFICATE-----\n" + standard + "\n-----END CERTIFICATE-----\n",
	}
}

func wide(text string, order binary.AppendByteOrder) (b []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		b = order.AppendUint16(b, unit)
	}
	return b
}

func TestEveryTextFormInEveryEncodingGivesTheBytes(t *testing.T) {
	all := forms()
	// These are made by the real tools, where they are installed.
	for _, command := range []string{
		"xxd", "xxd -a -u", "xxd -g1", "xxd -c8 -g1", "xxd -c32 -g1", "xxd -c32", "xxd -p", "xxd -i",
		"hexdump -C", "od -Ax -tx1", "od -Ax -tx1z",
	} {
		words := strings.Fields(command)
		cmd := exec.Command(words[0], words[1:]...)
		cmd.Stdin = bytes.NewReader(sample)
		if text, err := cmd.Output(); err == nil {
			all[command] = string(text)
		}
	}
	for name, text := range all {
		crlf := strings.ReplaceAll(text, "\n", "\r\n")
		for i, encoded := range [][]byte{
			[]byte(text), []byte("\ufeff" + crlf), []byte(strings.ReplaceAll(text, "\n", "\r")),
			wide("\ufeff"+crlf, binary.LittleEndian), wide("\ufeff"+text, binary.BigEndian), wide(text, binary.LittleEndian),
		} {
			if got, err := decoded(encoded, ""); err != nil || !bytes.Equal(got, sample) {
				t.Errorf("%s, encoding %d: got %x, %v", name, i, got, err)
			}
		}
	}
}

func TestNearlyHexIsRefusedWithItsPlace(t *testing.T) {
	for text, want := range map[string]string{
		"0c 00 0b\n00 9c c":                              "line 2, column 7: an odd number",
		"0c000b009ccg29f3":                               "line 1, column 12: 'g'",
		"0c 0 0b 0":                                      "line 1, column 4: an odd number",
		"0x 0c":                                          "line 1, column 3: no hex digit follows",
		"a[] = {0x0c, 11}":                               "line 1, column 14: a number in a C array",
		"a[] = {0x0c, 0x00":                              "no closing brace",
		"00000000: 0c00 0b00\n00000020: 0000":            "line 2, column 1: the offset is 0x20, expected 0x4",
		"000000 0c 00 0o 00\n000004":                     "line 1, column 15: 'o'",
		"000000 0c 00\n*\n":                              "line 2, column 1: the dump ends with a *",
		"000000 0c 00\n*\nffffff00 00":                   "past a limit",
		"DAALAJzPKfM5lAabBgIA!":                          "line 1, column 21: '!'",
		"DAALAJzPKfM5lAabBgIAA":                          "line 1, column 21: the base64 ends",
		"\xff\xfe\x0c\x00\x00\x00\x0b\x00\x00\x00\r\x00": "PowerShell",
	} {
		if got, err := decoded([]byte(text), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %x, %v; want %q", text, got, err, want)
		}
	}
}

func TestWhatIsNoTextFormStaysAsItIs(t *testing.T) {
	for text, from := range map[string]Form{"a": "", "plain words, and more": "", "\xe4R\\{\x8c\xd8": "", "6100": Raw, string(sample): ""} {
		if got, err := decoded([]byte(text), from); err != nil || string(got) != text {
			t.Errorf("%q became %q, %v", text, got, err)
		}
	}
	if got, _ := decoded([]byte("abcd"), Base64); string(got) != "\x69\xb7\x1d" {
		t.Errorf("--from base64 gave %x", got)
	}
}

func FuzzText(f *testing.F) {
	for _, text := range forms() {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if strings.Count(string(data), "*") < 8 {
			_, _ = decoded(data, "")
		}
		// Whatever the bytes, and so whatever the text column looks like, a dump of them reads back.
		for _, text := range []string{hex.Dump(data), hex.EncodeToString(data)} {
			if got, err := decoded([]byte(text), ""); err != nil || !bytes.Equal(got, data) {
				t.Fatalf("%s gave %x, %v", text, got, err)
			}
		}
	})
}
