package output

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Names gives out paths for names that came from an input. Each is safe on Linux, macOS and Windows, and distinct on
// a file system that ignores case. Paths have slashes, and "." is the top. The zero value is ready for use.
type Names struct {
	// copies counts how often each name has been wanted, by its folded path.
	copies map[string]int
	shared map[[2]string]string
}

// Claim returns a new path for a file in a folder. A name that is taken gets a number before its extension.
func (n *Names) Claim(folder, name string) string {
	const longestExtension = 16
	extension := path.Ext(name)
	if len(extension) > longestExtension || len(extension) == 1 || extension == name {
		extension = ""
	}
	return n.claim(folder, strings.TrimSuffix(name, extension), strings.TrimRight(replaceUnsafe(extension), ". "))
}

// ClaimFolder returns a new path for a folder in another.
func (n *Names) ClaimFolder(parent, name string) string { return n.claim(parent, name, "") }

// Shared is ClaimFolder, but returns the same path whenever it is given the same name.
func (n *Names) Shared(parent, name string) string {
	key := [2]string{parent, name}
	if n.shared == nil {
		n.shared = map[[2]string]string{}
	}
	if n.shared[key] == "" {
		n.shared[key] = n.ClaimFolder(parent, name)
	}
	return n.shared[key]
}

func (n *Names) claim(folder, stem, extension string) string {
	if n.copies == nil {
		n.copies = map[string]int{}
	}
	stem = safeStem(stem)
	wanted := path.Join(folder, stem+extension)
	given := wanted
	for n.copies[fold(given)] > 0 {
		n.copies[fold(wanted)]++
		given = path.Join(folder, fmt.Sprintf("%s (%d)%s", stem, n.copies[fold(wanted)], extension))
	}
	n.copies[fold(given)] = 1
	return given
}

// fold returns the same text for names that macOS or Windows takes as equal: it ignores case and how accents are composed.
func fold(name string) string { return strings.ToLower(strings.ToUpper(norm.NFC.String(name))) }

func replaceUnsafe(name string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Cf, r) && r != '\u200c' && r != '\u200d': // invisible, and some disguise an extension
			return -1
		case r == utf8.RuneError, unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp), strings.ContainsRune(`<>:"/\|?*`, r):
			return '_'
		default:
			return r
		}
	}, name)
}

func safeStem(stem string) string {
	const mostBytes = 100 // several of them must fit in the 260 characters of a Windows path
	stem = strings.TrimSpace(replaceUnsafe(stem))
	stem = strings.ToValidUTF8(stem[:min(len(stem), mostBytes)], "")
	stem = strings.TrimRight(stem, ". ") // Windows drops these
	if strings.HasPrefix(stem, ".") || isDevice(stem) {
		stem = "_" + stem
	}
	return cmp.Or(stem, "_")
}

// isDevice reports whether Windows takes a name for a device, as it does whatever the extension.
func isDevice(name string) bool {
	name, _, _ = strings.Cut(strings.ToUpper(name), ".")
	name = strings.TrimRight(name, " ")
	if port := []rune(name); len(port) == 4 && strings.ContainsRune("0123456789¹²³", port[3]) {
		return name[:3] == "COM" || name[:3] == "LPT"
	}
	return slices.Contains([]string{"CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"}, name)
}
