package render

import "testing"

func TestTextStaysTextInMarkdown(t *testing.T) {
	for _, c := range []struct {
		spans []Span
		want  string
	}{
		{Plain("# <b>*a*</b> & [x](y) `z`"), "\\# &lt;b\\>\\*a\\*&lt;/b\\> &amp; \\[x\\](y) \\`z\\`"},
		{Plain("    - code\v12. item\v===\x1b"), "&nbsp;&nbsp;&nbsp;&nbsp;\\- code|12\\. item|\\===\\\\x1b"},
		{[]Span{{Text: "Look!"}, {Text: "a]b", Link: "https://x.example/a b)"}}, `Look\![a\]b](https://x.example/a%20b%29)`},
		{[]Span{{Text: "here", Link: "javascript:alert(1)"}}, "here (javascript:alert(1))"},
	} {
		if got := markup(c.spans, "|"); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}
