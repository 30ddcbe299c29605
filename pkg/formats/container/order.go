package container

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

// compareNames orders names with their numbers by value, so that "(2)" comes before "(10)". A dot comes before any
// other character, so that "call.xml" comes before its numbered copies, as Wireshark and browsers name them.
func compareNames(a, b string) int {
	restA, restB := a, b
	for restA != "" && restB != "" {
		tokenA, tokenB := firstToken(restA), firstToken(restB)
		if order := compareTokens(tokenA, tokenB); order != 0 {
			return order
		}
		restA, restB = restA[len(tokenA):], restB[len(tokenB):]
	}
	return cmp.Or(cmp.Compare(len(restA), len(restB)), cmp.Compare(a, b))
}

// firstToken returns the digits that a name opens with, or else its first byte.
func firstToken(name string) string {
	length := 1
	for isDigit(name[0]) && length < len(name) && isDigit(name[length]) {
		length++
	}
	return name[:length]
}

func compareTokens(a, b string) int {
	switch {
	case a == b:
		return 0
	case isDigit(a[0]) && isDigit(b[0]):
		a, b = strings.TrimLeft(a, "0"), strings.TrimLeft(b, "0")
		return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
	case a == ".":
		return -1
	case b == ".":
		return 1
	default:
		return cmp.Compare(a, b)
	}
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

// Numbered returns the regular files beside path whose names differ from its own only in their digits, in order.
// They include path itself.
func Numbered(path string) (paths []string) {
	withoutDigits := func(name string) string { return strings.Join(strings.FieldsFunc(name, unicode.IsDigit), "") }
	folder, name := filepath.Split(path)
	entries, _ := os.ReadDir(cmp.Or(folder, ".")) // a file in a folder that cannot be listed stands alone
	for _, entry := range entries {
		if entry.Name() == name || entry.Type().IsRegular() && withoutDigits(entry.Name()) == withoutDigits(name) {
			paths = append(paths, folder+entry.Name())
		}
	}
	slices.SortFunc(paths, compareNames)
	return paths
}
