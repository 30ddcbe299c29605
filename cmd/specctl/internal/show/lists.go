package show

import (
	"fmt"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// Each returns the text of every item.
func Each[T any](items []T, text func(T) string) (texts []string) {
	for _, item := range items {
		texts = append(texts, text(item))
	}
	return texts
}

// Few joins the first texts, and counts the rest: "a, b and 3 more".
func Few(texts []string, most int, separator string) string {
	if len(texts) <= most {
		return strings.Join(texts, separator)
	}
	return fmt.Sprintf("%s and %d more", strings.Join(texts[:most], separator), len(texts)-most)
}

// First returns the first items, or all of them under --full.
func First[T any](p *render.Page, items []T, most int) []T {
	if p.Full() {
		return items
	}
	return items[:min(len(items), most)]
}

// Table draws a row for each item.
func Table[T any](p *render.Page, heading string, columns []render.Column, items []T, cells func(T) []string) {
	p.Table(heading, columns, render.Cells(slices.Values(items), cells))
}

// TopRows is [Table] for the [First] items, and says how many it leaves out.
func TopRows[T any](p *render.Page, heading string, columns []render.Column, items []T, most int, cells func(T) []string) {
	shown := First(p, items, most)
	Table(p, heading, columns, shown, cells)
	if rest := len(items) - len(shown); rest > 0 {
		p.Aside("--full shows " + wire.Count(rest, "more row"))
	}
}

// Fact adds a fact to a page, unless its text is empty or [None].
func Fact(p *render.Page, label, text string) {
	if text != "" && text != None {
		p.Fact(label, "%s", text)
	}
}
