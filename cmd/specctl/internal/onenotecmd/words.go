package fsshttpbcmd

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// historyCount says how much --history has to show.
type historyCount struct {
	DeletedPages  int `json:"deleted_pages"`
	ConflictPages int `json:"conflict_pages"`
	Versions      int `json:"versions"`
	Titles        int `json:"titles"`
	Paragraphs    int `json:"paragraphs"`
	Attachments   int `json:"attachments"`
	HalfTyped     int `json:"half_typed"`
}

func countHistory(s *onenote.Section) (c historyCount) {
	states := map[onenote.State]int{}
	for _, page := range slices.Concat(s.Pages, s.Former) {
		states[page.State]++
		c.Titles += c.countWhole(page.Earlier.Titles)
		c.Paragraphs += c.countWhole(page.Earlier.Paragraphs)
		c.Attachments += len(page.Earlier.Attachments)
	}
	c.DeletedPages, c.ConflictPages, c.Versions = states[onenote.Deleted], states[onenote.Conflict], states[onenote.Version]
	return c
}

func (c *historyCount) countWhole(texts []onenote.FormerText) (whole int) {
	for _, t := range texts {
		if t.HalfTyped {
			c.HalfTyped++
		} else {
			whole++
		}
	}
	return whole
}

// hint says what a further flag would show, or is empty.
func (v sectionView) hint() string {
	c := countHistory(v.Section)
	var words []string
	add := func(n int, noun string) {
		if n > 0 {
			words = append(words, wire.Count(n, noun))
		}
	}
	add(c.DeletedPages, "deleted page")
	add(c.ConflictPages, "conflict page")
	add(c.Versions, "saved version")
	add(c.Titles, "earlier title")
	add(c.Paragraphs, "earlier paragraph")
	add(c.Attachments, "earlier attachment")
	add(len(v.HistoryFindings), "damaged part")
	switch {
	case !v.history && len(words) > 0:
		return "--history shows " + strings.Join(words, ", ")
	case v.history && !v.halfTyped && c.HalfTyped > 0:
		return "--full adds " + wire.Count(c.HalfTyped, "half-typed state")
	default:
		return ""
	}
}

// sectionWords says what a OneNote file is, after "a OneNote".
func sectionWords(s *onenote.Section) string {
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

func titleOf(page *onenote.Page) string {
	return cmp.Or(strings.TrimSpace(strings.Join(render.Lines(page.Title), " ")), "(untitled)")
}

// headingOf returns the title of a page, and why OneNote does not show it.
func headingOf(page *onenote.Page) string {
	switch {
	case page.State == onenote.Current:
		return titleOf(page)
	case page.State == onenote.Version && page.Of.Title != page.Title:
		return fmt.Sprintf("%s (saved version of %s)", titleOf(page), titleOf(page.Of))
	case page.State == onenote.Version:
		return titleOf(page) + " (saved version)"
	case page.Of != nil:
		return fmt.Sprintf("%s (conflict page of %s)", titleOf(page), titleOf(page.Of))
	default:
		return fmt.Sprintf("%s (%s page)", titleOf(page), page.State)
	}
}

func editWords(e onenote.Edit) string {
	words := "at an unknown time"
	if !e.Modified.IsZero() {
		words = show.Time(e.Modified)
	}
	if e.Author != "" {
		words += ", by " + e.Author
	}
	return words
}

func attachmentWords(a onenote.Attachment) string {
	name := cmp.Or(a.Name, "a picture with no name")
	if !a.Held {
		return name + ", not in this file"
	}
	return fmt.Sprintf("%s, %s", name, render.ShortSize(uint64(a.Size)))
}

// A formerItem is a title, paragraph or attachment that only earlier revisions have, in words.
type formerItem struct {
	edit onenote.Edit
	text string
}

func (v sectionView) formerItems(page *onenote.Page) (items []formerItem) {
	if !v.history {
		return nil
	}
	for _, t := range v.shownTexts(page.Earlier.Titles) {
		items = append(items, formerItem{edit: t.Edit, text: "Title: " + t.Text})
	}
	for _, t := range v.shownTexts(page.Earlier.Paragraphs) {
		items = append(items, formerItem{edit: t.Edit, text: t.Text})
	}
	for _, a := range page.Earlier.Attachments {
		items = append(items, formerItem{edit: a.Edit, text: "Attachment: " + attachmentWords(a.Attachment)})
	}
	slices.SortStableFunc(items, func(a, b formerItem) int { return a.edit.Modified.Compare(b.edit.Modified) })
	return items
}
