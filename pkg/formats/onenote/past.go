package onenote

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"
)

// A past is everything that has been on a page.
type past struct {
	// revision is the number of the revision being visited.
	revision int
	// edit is that of the revision before it: the last to have had whatever leaves the page now.
	edit Edit

	titles, paragraphs map[string]*sighting
	attachments        map[Attachment]*sighting
	// title is that of the revision being visited, and lastTitle that of the last to have had one.
	title, lastTitle string
	// lastFilled is the newest revision that had any content, and filledAt its time.
	lastFilled *revision
	filledAt   time.Time
}

// A sighting says when something was on the page: from revision first until just before revision gone.
type sighting struct {
	first, gone int
	// order is its place among those that went with the same revision.
	order int
	edit  Edit
	// whole is set once it has left the page other than by growing or shrinking.
	whole bool
}

func newPast() *past {
	return &past{
		titles:      map[string]*sighting{},
		paragraphs:  map[string]*sighting{},
		attachments: map[Attachment]*sighting{},
	}
}

// sight returns the sighting of a key. A new one starts at this revision.
func sight[K comparable](p *past, all map[K]*sighting, key K) *sighting {
	if all[key] == nil {
		all[key] = &sighting{first: p.revision, order: len(all)}
	}
	return all[key]
}

// end records that something has left the page. It keeps the latest edit that had it.
func (p *past) end(s *sighting, whole bool) {
	s.gone = p.revision
	s.whole = s.whole || whole
	if !p.edit.Modified.Before(s.edit.Modified) || p.edit.Modified.IsZero() {
		s.edit = p.edit
	}
}

// leave records that what an object showed is gone from the page.
func (p *past) leave(e entry, halfTyped bool) {
	if e.since == p.revision {
		return // it was changed as it left, and so was never shown like this
	}
	if e.text != "" {
		s := sight(p, p.paragraphs, e.text)
		s.first, s.order = min(s.first, e.since), e.order
		p.end(s, !halfTyped)
	}
	if e.attachment != nil {
		p.end(sight(p, p.attachments, *e.attachment), true)
	}
}

func (p *past) retitle(title string) {
	if p.title != "" {
		p.end(p.titles[p.title], true)
	}
	if title != "" {
		sight(p, p.titles, title)
		p.lastTitle = title
	}
	p.title = title
}

// noteFilled records that the revision just visited has content.
func (p *past) noteFilled(r *revision) {
	if !p.edit.Modified.Before(p.filledAt) {
		p.lastFilled, p.filledAt = r, p.edit.Modified
	}
}

// extends reports whether text starts with part, and goes on.
func extends(text, part string) bool {
	return len(part) < len(text) && strings.HasPrefix(text, part)
}

// earlier returns what the page does not show.
func (p *past) earlier(page *Page) Earlier {
	hasText, hasAttachment := map[string]bool{}, map[Attachment]bool{}
	for block := range Leaves(page.Blocks) {
		if block.Attachment != nil {
			hasAttachment[*block.Attachment] = true
		} else {
			hasText[block.Text()] = true
		}
	}
	e := Earlier{
		Titles: formerTexts(p.titles, func(text string) bool { return text == page.Title }),
		Paragraphs: formerTexts(p.paragraphs, func(text string) bool {
			return hasText[text] || strings.Trim(text, ObjectMark+" ") == ""
		}),
	}
	attachments := slices.SortedFunc(maps.Keys(p.attachments), func(a, b Attachment) int {
		return cmp.Or(p.attachments[a].gone-p.attachments[b].gone, strings.Compare(a.Name, b.Name),
			bytes.Compare(a.SHA256[:], b.SHA256[:]))
	})
	for _, a := range attachments {
		if !hasAttachment[a] {
			e.Attachments = append(e.Attachments, FormerAttachment{Attachment: a, Edit: p.attachments[a].edit})
		}
	}
	return e
}

func formerTexts(all map[string]*sighting, isShown func(string) bool) (former []FormerText) {
	texts := slices.Sorted(maps.Keys(all))
	for i, text := range texts {
		if !isShown(text) {
			halfTyped := !all[text].whole || isContinued(all, text, texts[i+1:])
			former = append(former, FormerText{Text: text, Edit: all[text].edit, HalfTyped: halfTyped})
		}
	}
	slices.SortFunc(former, func(a, b FormerText) int {
		return cmp.Or(all[a.Text].gone-all[b.Text].gone, all[a.Text].order-all[b.Text].order)
	})
	return former
}

// isContinued reports whether text is the start of one that sorts after it. Two that stood on the page
// together, such as "Yes" and "Yesterday", are different paragraphs.
func isContinued(all map[string]*sighting, text string, after []string) bool {
	const mostCompared = 100
	for _, longer := range after[:min(len(after), mostCompared)] {
		if !extends(longer, text) {
			break
		}
		if all[longer].first >= all[text].gone || all[longer].gone <= all[text].first {
			return true
		}
	}
	return false
}
