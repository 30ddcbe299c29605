package fsshttpbcmd

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/specctl/specctl/pkg/formats/onenote"
)

// An attachedAs is one place where a OneNote section has some bytes.
type attachedAs struct {
	Name string `json:"name"`
	Page string `json:"page"`
	// Removed is set if only the section's history has it there.
	Removed bool `json:"removed"`
	// Icon is set if the bytes are only the picture that stands for the file of that name.
	Icon bool `json:"icon,omitzero"`
}

// attachmentPlaces holds the places of each content, by its SHA-256 in hex. Current ones come first.
type attachmentPlaces struct {
	of   map[string][]attachedAs
	seen map[placeKey]bool
}

type placeKey struct{ sum, name, page string }

func (p *attachmentPlaces) read(section *onenote.Section) {
	if section == nil {
		return
	}
	pages := slices.Concat(section.Pages, section.Former)
	for _, page := range pages {
		for block := range onenote.Leaves(page.Blocks) {
			if block.Attachment == nil {
				continue
			}
			as := attachedAs{Name: block.Attachment.Name, Page: page.Title, Removed: page.State != onenote.Current}
			p.add(*block.Attachment, as)
			if block.Icon != nil {
				as.Icon = true
				p.add(*block.Icon, as)
			}
		}
	}
	for _, page := range pages {
		for _, a := range page.Earlier.Attachments {
			p.add(a.Attachment, attachedAs{Name: a.Name, Page: page.Title, Removed: true})
		}
	}
}

func (p *attachmentPlaces) add(a onenote.Attachment, as attachedAs) {
	key := placeKey{sum: hex.EncodeToString(a.SHA256[:]), name: as.Name, page: as.Page}
	if a.Held && !p.seen[key] {
		p.seen[key] = true
		p.of[key.sum] = append(p.of[key.sum], as)
	}
}

// name fills in the places where a row's bytes are attached.
func (p *attachmentPlaces) name(row *fileRow) {
	row.AttachedAs = p.of[row.SHA256]
	if len(row.AttachedAs) > 0 {
		row.Name, row.Page = new(row.AttachedAs[0].name()), &row.AttachedAs[0].Page
	}
}

func (a attachedAs) name() string {
	if a.Icon {
		return "icon of " + a.Name
	}
	return a.Name
}

func (a attachedAs) String() string {
	where := "on"
	if a.Removed {
		where = "no longer on"
	}
	return fmt.Sprintf("%s, %s the page %s", cmp.Or(a.name(), "none"), where, cmp.Or(a.Page, "(untitled)"))
}
