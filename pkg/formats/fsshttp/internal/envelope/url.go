package envelope

import (
	"cmp"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// harmlessParameters name files, and grant nothing.
var harmlessParameters = []string{"id", "uniqueid", "sourcedoc", "docid", "fileid", "resid", "cid", "version"}

// SafeURL returns a URL's scheme, host and path, and its harmless query values. It works on the text,
// since a URL that does not parse may still hold a password.
func SafeURL(raw string) string {
	scheme, rest, hasScheme := strings.Cut(raw, "://")
	if !hasScheme || strings.ContainsAny(scheme, "/?#@;") {
		scheme, rest = "", raw
	} else {
		scheme += "://"
	}
	rest, _, _ = strings.Cut(withoutUser(rest), "#")
	path, query, _ := strings.Cut(rest, "?")
	segments := strings.Split(withoutNestedQuery(path), "/")
	for i, segment := range segments {
		segments[i], _, _ = strings.Cut(segment, ";")
	}
	// ASP.NET keeps a session that has no cookie in a segment such as "(S(...))".
	isTicket := func(segment string) bool { return strings.HasPrefix(segment, "(") && strings.HasSuffix(segment, "))") }
	safe := scheme + strings.Join(slices.DeleteFunc(segments, isTicket), "/")
	kept := slices.DeleteFunc(strings.Split(query, "&"), func(parameter string) bool { return !isHarmless(parameter) })
	if len(kept) > 0 {
		safe += "?" + strings.Join(kept, "&")
	}
	return safe
}

// safeWords is [SafeURL] for each URL in a server's message.
func safeWords(message string) string {
	words := strings.Fields(message)
	for i, word := range words {
		if strings.Contains(word, "://") || strings.Contains(word, "?") && strings.Contains(word, "=") {
			words[i] = SafeURL(word)
		}
	}
	return strings.Join(words, " ")
}

// withoutUser drops the user and the password from what follows a URL's scheme.
func withoutUser(rest string) string {
	end := strings.IndexAny(rest+"/", "/?#")
	authority := rest[:end]
	if at := strings.LastIndexByte(authority, '@'); at >= 0 {
		return rest[at+1:]
	}
	// A "port" that is no number is the start of a password with a slash: "user:pass/word@host".
	_, port, hasPort := strings.Cut(authority[strings.LastIndexByte(authority, ']')+1:], ":")
	if _, err := strconv.ParseUint(port, 10, 16); hasPort && err != nil {
		return rest[strings.LastIndexByte(rest, '@')+1:]
	}
	return rest
}

// withoutNestedQuery cuts a path where an escaped URL inside it starts its parameters, as in a redirector's link.
func withoutNestedQuery(path string) string {
	delimiters := []string{"%3f", "%23", "%3b", "%25"} // ? # ; and the % of a second escaping
	for i := 0; i+3 <= len(path); i++ {
		if path[i] == '&' || slices.Contains(delimiters, strings.ToLower(path[i:i+3])) {
			rest := strings.ToLower(path[i:])
			if strings.Contains(rest, "=") || strings.Contains(rest, "%3d") || strings.Contains(rest, "%253d") {
				return path[:i]
			}
			break
		}
	}
	return path
}

func isHarmless(parameter string) bool {
	const longest = 64
	name, value, _ := strings.Cut(parameter, "=")
	value, err := url.QueryUnescape(value)
	isOdd := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("{}!._-", r)
	}
	return err == nil && slices.Contains(harmlessParameters, strings.ToLower(name)) && len(value) <= longest &&
		!strings.ContainsFunc(value, isOdd)
}

// plainURL returns a URL unescaped and in lower case.
func plainURL(text string) string {
	unescaped, _ := url.PathUnescape(text) // empty if a % in it is no escape
	return strings.ToLower(cmp.Or(unescaped, text))
}

// SameURL reports whether two URLs differ only in their case and escapes.
func SameURL(a, b string) bool { return plainURL(a) == plainURL(b) }

// SameName reports whether two URLs could be one file under two names of its server.
func SameName(a, b string) bool { return path.Base(plainURL(a)) == path.Base(plainURL(b)) }
