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
		{[]Span{{Text: "a", Link: "http://a/(~\x7f"}}, "[a](http://a/%28~%7F)"},
	} {
		if got := markup(c.spans, "|"); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestMarksAreUsedOnlyForTextThatStandsClear(t *testing.T) {
	bold, link := Span{Text: "a", Style: Bold}, Span{Text: "b", Link: "tel:1"}
	for want, spans := range map[string][]Span{
		"**a**":                        {bold},
		"**a** b":                      {bold, {Text: " b"}},
		"**a**.":                       {bold, {Text: "."}},
		"<strong>a</strong>[b](tel:1)": {bold, link},
		"[b](tel:1)<strong>a</strong>": {link, bold},
	} {
		if got := markup(spans, "|"); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
