package negentropycmd

import (
	"cmp"
	"encoding/hex"
	"slices"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/nostr"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// A messageView shows one message, beside a local set if that is not nil.
type messageView struct {
	*nostr.Utterance
	source string
	local  *negentropy.Set
}

func (m messageView) ranges(yield func(rangeView) bool) { render.Map(m.Ranges(), m.viewOf)(yield) }

func viewOfBound(b negentropy.Bound) boundView {
	return boundView{Timestamp: b.Timestamp, IDPrefix: b.ID[:b.PrefixLength], Infinity: b.Timestamp == negentropy.Infinity}
}

func (m messageView) viewOf(r *negentropy.Range) rangeView {
	v := rangeView{Offset: r.Offset, LowerBound: viewOfBound(r.Lower), UpperBound: viewOfBound(r.Upper), Mode: r.Mode}
	switch r.Mode {
	case negentropy.ModeFingerprint:
		v.Fingerprint = new(r.Fingerprint)
	case negentropy.ModeIDList:
		v.IDs = slices.AppendSeq([]negentropy.ID{}, r.IDs())
	}
	if m.local == nil {
		return v
	}
	local := m.local.Between(r.Lower.Item, r.Upper.Item)
	v.LocalCount = new(local.Len())
	if v.Fingerprint != nil {
		v.Matches = new(local.Fingerprint() == r.Fingerprint)
	} else if v.IDs != nil {
		v.Matches = new(sameIDs(local, v.IDs))
	}
	return v
}

func sameIDs(set *negentropy.Set, ids []negentropy.ID) bool {
	if set.Len() != len(ids) {
		return false
	}
	own := make([]negentropy.ID, len(ids))
	for i := range own {
		own[i] = set.At(i).ID
	}
	slices.SortFunc(own, negentropy.ID.Compare)
	return slices.Equal(own, slices.SortedFunc(slices.Values(ids), negentropy.ID.Compare))
}

func (m messageView) table(p *render.Page) {
	what := "Negentropy message"
	if m.Sender != "" {
		what += " from the " + m.Sender
	}
	p.Title("%s: %s, %s, %s", m.source, what, render.Size(int64(len(m.Bytes))), wire.Count(m.RangeCount, "range"))
	columns := []render.Column{
		render.Left("BELOW TIMESTAMP"), render.Left("PREFIX"), render.Left("MODE"), render.Left("PAYLOAD"),
	}
	if m.local != nil {
		columns = append(columns, render.Right("LOCAL"), render.Left("MATCH").Flagging("no"))
	}
	hasIDs := false
	p.Table("", columns, func(yield func([]string) bool) {
		for r := range m.ranges {
			hasIDs = hasIDs || len(r.IDs) > 0
			for _, row := range r.cells(p.Full()) {
				if !yield(row[:len(columns)]) {
					return
				}
			}
		}
	})
	if hasIDs && !p.Full() {
		p.Line("--full lists the IDs.")
	}
}

func (r rangeView) cells(withIDs bool) [][]string {
	bound := show.Number(r.UpperBound.Timestamp)
	if r.UpperBound.Infinity {
		bound = "infinity"
	} else if date := dateOf(r.UpperBound.Timestamp); date != "" {
		bound += " " + date
	}
	payload := show.OrNone(r.Fingerprint, negentropy.Fingerprint.String)
	if r.IDs != nil {
		payload = wire.Count(len(r.IDs), "ID")
	}
	prefix := cmp.Or(hex.EncodeToString(r.UpperBound.IDPrefix), show.None)
	local, matches := show.OrNone(r.LocalCount, show.Number), show.OrNone(r.Matches, show.YesNo)
	rows := [][]string{{bound, prefix, r.Mode.String(), payload, local, matches}}
	if withIDs {
		for _, id := range r.IDs {
			rows = append(rows, []string{"", "", "", id.String(), "", ""})
		}
	}
	return rows
}
