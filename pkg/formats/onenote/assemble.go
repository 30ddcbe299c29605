package onenote

import (
	"cmp"
	"slices"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// assemble gives each page that was found its state and its place.
func (r *sectionReader) assemble(s *Section) {
	for i, c := range r.listed {
		if page := r.byCell[c]; page != nil {
			page.State = Current
			s.Pages = append(s.Pages, page.Page)
		} else {
			r.current.Report(ruleMissing, r.listOffset, 0, "page %d of the section, in object space %s, cannot be read",
				i+1, c.Second)
		}
	}
	for _, page := range r.found {
		for _, c := range page.conflicts {
			if other := r.byCell[c]; other != nil && other.State == "" && other.main != page.main {
				other.State, other.Of = Conflict, page.main.Page
			}
		}
	}
	for _, page := range r.found {
		if page.State == Current {
			continue
		}
		r.classify(page)
		if page.State == Current {
			s.Pages = append(s.Pages, page.Page)
		} else if r.options.History {
			s.Former = append(s.Former, page.Page)
		}
	}
	s.Findings = r.current.Findings()
	if r.options.History {
		r.addHistory(s)
	}
}

// classify decides what a page is that the section does not list.
func (r *sectionReader) classify(page *foundPage) {
	switch {
	case page.State != "":
	case page.main != page:
		page.State, page.Of = Version, page.main.Page
		if edit := r.saved[page.cell]; !edit.Modified.IsZero() {
			page.Edit = Edit{Modified: edit.Modified, Author: cmp.Or(edit.Author, page.Author)}
		}
	case page.flagged != "":
		page.State = page.flagged
	case r.hasList:
		page.State = Deleted
	default:
		page.State = Current
	}
}

func (r *sectionReader) addHistory(s *Section) {
	for _, page := range r.found {
		if page.past == nil {
			continue
		}
		if page.State == Deleted {
			r.restore(page)
			page.Title = cmp.Or(page.Title, page.past.lastTitle)
		}
		page.Earlier = page.past.earlier(page.Page)
	}
	slices.SortStableFunc(s.Former, func(a, b *Page) int { return a.Modified.Compare(b.Modified) })
	s.HistoryFindings = slices.DeleteFunc(r.history.Findings(), func(f wire.Finding) bool { return slices.Contains(s.Findings, f) })
}

// restore gives a deleted page that OneNote has emptied the content of the last revision that had any.
func (r *sectionReader) restore(page *foundPage) {
	last := page.past.lastFilled
	if len(page.Blocks) > 0 || page.Ink.Strokes > 0 || last == nil {
		return
	}
	v := r.viewOf(last.space, last.id, last.offset, &r.history)
	restored := v.page()
	v.fill(restored)
	restored.State, restored.Emptied = Deleted, new(page.Edit)
	*page.Page = *restored
}
