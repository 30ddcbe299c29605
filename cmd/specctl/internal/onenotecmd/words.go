package onenotecmd

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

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
	RecycledPages int `json:"recycled_pages"`
	Recovered     int `json:"recovered"`
}

func (v sectionView) countHistory() (c historyCount) {
	count := func(whole *int, isHalfTyped bool) {
		if isHalfTyped {
			c.HalfTyped++
		} else {
			*whole++
		}
	}
	for _, page := range slices.Concat(v.Pages, v.Former) {
		for _, t := range page.Earlier.Titles {
			count(&c.Titles, t.HalfTyped)
		}
		for _, t := range page.Earlier.Paragraphs {
			count(&c.Paragraphs, t.HalfTyped)
		}
		c.Attachments += len(page.Earlier.Attachments)
	}
	for _, t := range v.Recovered {
		count(&c.Recovered, t.HalfTyped)
	}
	states := map[onenote.State]int{}
	for _, page := range v.formerPages() {
		states[page.State]++
	}
	c.DeletedPages, c.RecycledPages = states[onenote.Deleted], states[onenote.Recycled]
	c.ConflictPages, c.Versions = states[onenote.Conflict], states[onenote.Version]
	return c
}

// hint says what a further flag would show, or is empty.
func (v sectionView) hint() string {
	c := v.countHistory()
	var words []string
	add := func(n int, noun string) {
		if n > 0 {
			words = append(words, wire.Count(n, noun))
		}
	}
	add(c.RecycledPages, "recycled page")
	add(c.DeletedPages, "deleted page")
	add(c.ConflictPages, "conflict page")
	add(c.Versions, "saved version")
	add(c.Titles, "earlier title")
	add(c.Paragraphs, "earlier paragraph")
	add(c.Attachments, "earlier attachment")
	add(c.Recovered, "recovered paragraph")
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

// headingOf returns the title of a page, and why OneNote does not show it.
func headingOf(page *onenote.Page) string {
	switch title := show.PageTitle(page); {
	case page.State == onenote.Current:
		return title
	case page.State == onenote.Version && page.Of.Title != page.Title:
		return fmt.Sprintf("%s (saved version of %s)", title, show.PageTitle(page.Of))
	case page.State == onenote.Version:
		return title + " (saved version)"
	case page.Emptied != nil:
		return title + " (deleted page, as it last stood)"
	case page.Of != nil:
		return fmt.Sprintf("%s (conflict page of %s)", title, show.PageTitle(page.Of))
	default:
		return fmt.Sprintf("%s (%s page)", title, page.State)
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
	name := cmp.Or(a.Name, "no name")
	if !a.Held {
		return name + ", not in this file"
	}
	return fmt.Sprintf("%s, %s", name, render.ShortSize(uint64(a.Size)))
}

// A formerItem is a title, paragraph or attachment that only earlier revisions have, in words.
type formerItem struct {
	edit onenote.Edit
	text string
	// attachment is set if the text is about one.
	attachment *onenote.Attachment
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
		items = append(items, formerItem{edit: a.Edit, text: "Attachment: " + attachmentWords(a.Attachment), attachment: &a.Attachment})
	}
	slices.SortStableFunc(items, func(a, b formerItem) int { return a.edit.Modified.Compare(b.edit.Modified) })
	return items
}

const (
	recoveredHeading   = "Recovered from free space, with no known page or time"
	handwritingHeading = "Handwriting, as OneNote has recognised it:"
)

// remarksOn says what a page has besides its blocks and its handwriting.
func remarksOn(page *onenote.Page) (remarks []string) {
	if page.Emptied != nil {
		remarks = append(remarks, "Emptied "+editWords(*page.Emptied))
	}
	if page.Ink.Strokes > 0 {
		remarks = append(remarks, "Ink: "+wire.Count(page.Ink.Strokes, "stroke"))
	}
	counts := show.Each(slices.Sorted(maps.Keys(page.NotShown)), func(what string) string { return wire.Count(page.NotShown[what], what) })
	if len(counts) > 0 {
		remarks = append(remarks, "Not shown: "+strings.Join(counts, ", "))
	}
	return remarks
}

// taskOf returns whether a block has a check box, and whether all that it has are ticked.
func taskOf(block onenote.Block) (isTask, done bool) {
	isTask = slices.ContainsFunc(block.Tags, func(t onenote.Tag) bool { return t.IsTask })
	return isTask, isTask && !slices.ContainsFunc(block.Tags, func(t onenote.Tag) bool { return t.IsTask && !t.Done })
}

// markerOf returns a block's bullet, number and check box as plain text: "b. [x] ".
func markerOf(block onenote.Block) (marker string) {
	switch block.Marker {
	case onenote.Bullet:
		marker = "• "
	case onenote.Number:
		marker = block.Label + " "
	}
	if isTask, done := taskOf(block); done {
		marker += "[x] "
	} else if isTask {
		marker += "[ ] "
	}
	return marker
}

// tagWords names a block's tags, for the end of its line. A lone check box is shown as one.
func tagWords(block onenote.Block) string {
	var labels []string
	for _, tag := range block.Tags {
		label := cmp.Or(tag.Label, "no label")
		switch {
		case tag.IsTask && len(block.Tags) == 1:
			return ""
		case tag.Done:
			label += ", done"
		}
		labels = append(labels, label)
	}
	if len(labels) == 0 {
		return ""
	}
	return " (tagged: " + strings.Join(labels, "; ") + ")"
}

var inkMarks = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(onenote.ObjectMark + "+") })

// withInk puts a word where ink lies in a line of text.
func withInk(text string) string {
	if !strings.Contains(text, onenote.ObjectMark) {
		return text
	}
	return inkMarks().ReplaceAllString(text, "(ink)")
}
