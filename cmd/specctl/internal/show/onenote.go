package show

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// Section says what a OneNote file is, after "a OneNote".
func Section(s *onenote.Section) string {
	switch {
	case s.IsTableOfContents:
		return "table of contents"
	case s.Encrypted:
		return "section, encrypted"
	case len(s.Findings) > 0 && len(s.Pages) == 0:
		return "section in which no page can be read"
	case len(s.Findings) > 0:
		return "section, damaged, with " + wire.Count(len(s.Pages), "readable page")
	default:
		return "section with " + wire.Count(len(s.Pages), "page")
	}
}

// SectionSummary is [Section] with the titles of the first pages.
func SectionSummary(s *onenote.Section) string {
	const mostNamed = 5
	if len(s.Pages) == 0 {
		return Section(s)
	}
	return Section(s) + ": " + Few(Each(s.Pages, PageTitle), mostNamed, ", ")
}

// SectionFacts says what a OneNote file holds, and lists its pages.
func SectionFacts(p *render.Page, s *onenote.Section) {
	const mostListed = 30
	p.Fact("holds", "a %s", Section(s))
	for i, page := range s.Pages {
		if i == mostListed && !p.Full() {
			p.Fact("", "and %d more", len(s.Pages)-i)
			break
		}
		p.Fact(fmt.Sprintf("page %d", i+1), "%s", PageTitle(page))
	}
	for i, entry := range s.Entries {
		p.Fact(fmt.Sprintf("entry %d", i+1), "%s", entry.Name)
	}
	if len(s.Pages) > 0 {
		p.Fact("text", "'specctl onenote pages' shows it")
	}
}

// PageTitle returns the title of a page on one line.
func PageTitle(page *onenote.Page) string {
	title := strings.ReplaceAll(strings.Join(render.Lines(page.Title), " "), onenote.ObjectMark, "")
	return cmp.Or(strings.TrimSpace(title), "(untitled)")
}
