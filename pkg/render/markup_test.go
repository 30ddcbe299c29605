package render_test

import (
	"bytes"
	"html"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"
	goldhtml "github.com/yuin/goldmark/renderer/html"

	"github.com/specctl/specctl/pkg/render"
)

// rendered returns the HTML of some Markdown, on one line.
func rendered(t *testing.T, write func(*render.Prose)) string {
	t.Helper()
	var source, page bytes.Buffer
	if err := render.WriteProse(&source, write); err != nil {
		t.Fatal(err)
	}
	markdown := goldmark.New(goldmark.WithExtensions(extension.Table, extension.Strikethrough, extension.TaskList),
		goldmark.WithRendererOptions(goldhtml.WithUnsafe()))
	if err := markdown.Convert(source.Bytes(), &page); err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(page.String(), "\n", "")
}

func TestListsRenderWithTheirOwnNumbers(t *testing.T) {
	x := render.Plain("x")
	got := rendered(t, func(p *render.Prose) {
		p.ListItem(render.ListItem{Number: 1}, x)
		p.ListItem(render.ListItem{Depth: 1, Number: 4}, x)
		p.Table([][][]render.Span{{x}})
		p.ListItem(render.ListItem{Number: 2}, x)
		p.ListItem(render.ListItem{Number: 3, IsTask: true, Done: true}, x)
		p.ListItem(render.ListItem{Number: 1}, x)
		p.Indented(1, x)
		p.Indented(0, x)
	})
	want := `<ol><li><p>x</p><ol start="4"><li>x</li></ol></li></ol><table><thead><tr><th>x</th></tr></thead></table>` +
		`<ol start="2"><li>x</li><li><input checked="" disabled="" type="checkbox"> x</li></ol>` +
		`<ol><li><p>x</p><p>x</p></li></ol><p>x</p>`
	if got != want {
		t.Errorf("got %s", got)
	}
}

func TestSpansRender(t *testing.T) {
	type spans = []render.Span
	for want, paragraph := range map[string]spans{
		"\u00a0\u00a0if x:":                                {{Text: "  if x:"}},
		"a\u200fb\\u202ec":                                 {{Text: "a\u200fb\u202ec"}},
		"10<sup>6</sup>":                                   {{Text: "10"}, {Text: "6", Style: render.Superscript}},
		`$a\lt b$`:                                         {{Text: "a<b", Style: render.LaTeX}},
		"x (javascript:go)":                                {{Text: "x", Link: "javascript:go"}},
		`!<a href="http://a/?b&amp;amp;c">x</a>`:           {{Text: "!"}, {Text: "x", Link: "http://a/?b&amp;c"}},
		`<a href="a%20b/c%3A%23%28.csv">c</a>`:             {{Text: "c", File: "a b/c:#(.csv"}},
		`<a href="http://a"><img src="p.png" alt="p"></a>`: {{Text: "p", File: "p.png", Link: "http://a", Style: render.Picture}},
	} {
		if got := rendered(t, func(p *render.Prose) { p.Paragraph(paragraph) }); got != "<p>"+want+"</p>" {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// Whatever the text and its neighbours, each character renders as itself, in its own styles.
func TestEveryCharacterKeepsItsStyle(t *testing.T) {
	characters := []rune("ab1  .,!()*_~`[]<>&#\\-+|$中。")
	tags := map[string]render.Style{"strong": render.Bold, "em": render.Italic, "del": render.Strike, "sup": render.Superscript}
	token := regexp.MustCompile(`<(/?)(\w+)>|&\w+;|.`)
	type styled struct {
		character string
		style     render.Style
	}
	for seed := range uint64(3000) {
		random := rand.New(rand.NewPCG(seed, 0))
		var spans []render.Span
		var want, got []styled
		for range 1 + random.IntN(4) {
			span := render.Span{Style: render.Style(random.IntN(16) & random.IntN(16))}
			for range 1 + random.IntN(3) {
				c := string(characters[random.IntN(len(characters))])
				if span.Text += c; c != " " {
					want = append(want, styled{c, span.Style})
				}
			}
			spans = append(spans, span)
		}
		page := rendered(t, func(p *render.Prose) { p.Paragraph(spans) })
		var style render.Style
		for _, match := range token.FindAllStringSubmatch(page, -1) {
			switch c := html.UnescapeString(match[0]); {
			case match[2] != "":
				style ^= tags[match[2]]
			case strings.TrimSpace(c) != "":
				got = append(got, styled{c, style})
			}
		}
		if !slices.Equal(got, want) {
			t.Fatalf("seed %d: %+v renders as %s", seed, spans, page)
		}
	}
}

func TestBulletsNestInNumbersThatCountOn(t *testing.T) {
	got := rendered(t, func(p *render.Prose) {
		p.Item(0, true, render.Plain("a"))
		p.Item(1, false, render.Plain("b"))
		p.Item(0, true, render.Plain("c"))
	})
	if want := "<ol><li>a<ul><li>b</li></ul></li><li>c</li></ol>"; got != want {
		t.Errorf("got %s", got)
	}
}
