package container

import (
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/specctl/specctl/pkg/formats/input"
)

// CheckPattern returns an error if a pattern of [Walker.Exclude] is malformed.
func CheckPattern(pattern string) error {
	if tidy := tidyPattern(pattern); tidy == "" || !doublestar.ValidatePattern(tidy) {
		return fmt.Errorf("%q is no pattern: it is empty, or has a [ or { that is not closed", pattern)
	}
	return nil
}

func tidyPattern(pattern string) string {
	return strings.TrimSuffix(strings.TrimPrefix(filepath.ToSlash(pattern), "./"), "/")
}

// excludes reports whether a pattern matches a source: its last name, its path as it is printed, or its path
// below what the user has named. An archive counts as a folder.
func (w *walk) excludes(source string) bool {
	if len(w.Exclude) == 0 {
		return false
	}
	printed := filepath.ToSlash(source)
	whole := asPath(source)
	below := strings.TrimPrefix(whole, strings.TrimSuffix(asPath(w.root), "/")+"/")
	for _, pattern := range w.Exclude {
		pattern = tidyPattern(pattern)
		names := []string{below, whole, printed}
		if !strings.Contains(pattern, "/") {
			names = []string{path.Base(whole)}
		}
		if slices.ContainsFunc(names, func(name string) bool { return doublestar.MatchUnvalidated(pattern, name) }) {
			return true
		}
	}
	return false
}

func asPath(source string) string {
	return strings.TrimPrefix(strings.ReplaceAll(filepath.ToSlash(source), "!", "/"), "./")
}

// excludesMember tries the member's folders too, which an archive need not list.
func (w *walk) excludesMember(archive *input.Input, name string) bool {
	if len(w.Exclude) == 0 || !w.only.isZero() {
		return false
	}
	for ; name != "." && name != "/"; name = path.Dir(name) {
		if w.excludes(archive.Name + "!" + name) {
			return true
		}
	}
	return false
}
