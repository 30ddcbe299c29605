package knowledgecmd

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// A storeView is the blobs of a store, each distinct one once.
type storeView struct {
	blobs    int
	distinct []*storedBlob
	byBytes  map[string]*storedBlob
	findings []wire.Finding
	noted    map[string]bool
}

type storedBlob struct {
	*fsvca.Blob
	offsets []string
	// progress is higher in a knowledge that contains another.
	progress float64
}

func (s *storeView) add(part formats.Part) {
	if s.byBytes == nil {
		s.byBytes, s.noted = map[string]*storedBlob{}, map[string]bool{}
	}
	for _, f := range part.Findings {
		if f.Severity != wire.Note || !s.noted[f.Message] {
			s.findings = append(s.findings, f)
			s.noted[f.Message] = true
		}
	}
	blob, isBlob := part.Value.(*fsvca.Blob)
	if !isBlob {
		return
	}
	s.blobs++
	stored := s.byBytes[string(blob.Bytes())]
	if stored == nil {
		stored = &storedBlob{Blob: blob, progress: progressOf(blob.Knowledge)}
		s.distinct = append(s.distinct, stored)
		s.byBytes[string(blob.Bytes())] = stored
	}
	stored.offsets = append(stored.offsets, show.Number(blob.Offset))
}

func progressOf(blob *fsvca.Knowledge) (sum float64) {
	if blob == nil {
		return -1
	}
	k := blob.Model()
	for _, tick := range ticksOf(k, k.Replicas) {
		sum += float64(tick.Lowest) + float64(tick.Highest)
	}
	return sum
}

func (s *storeView) table(p *render.Page, source string, replicas *legend) {
	const mostShown, mostOffsets = 15, 4
	p.Title("%s: a store with %s, %d distinct, newest first", source, wire.Count(s.blobs, "knowledge"), len(s.distinct))
	slices.SortStableFunc(s.distinct, func(a, b *storedBlob) int { return cmp.Compare(b.progress, a.progress) })
	shown := s.distinct[:min(len(s.distinct), mostShown)]
	columns := []render.Column{render.Left("KNOWS UP TO (REPLICA:TICK)"), render.Left("AT OFFSETS")}
	show.Table(p, "", columns, shown, func(b *storedBlob) []string {
		return []string{b.words(replicas), show.Few(b.offsets, mostOffsets, ", ")}
	})
	replicas.table(p)
	if len(shown) == 0 {
		return
	}
	older := ""
	if rest := len(s.distinct) - len(shown); rest > 0 {
		older = "Not listed: " + wire.Count(rest, "older knowledge") + ". "
	}
	p.Hint("%s--full shows every copy whole, and decoding %s@%s shows one.", older, source, shown[0].offsets[0])
}

func (b *storedBlob) words(replicas *legend) string {
	if b.Knowledge == nil {
		return batchWords(b.Changes)
	}
	k := b.Knowledge.Model()
	var words []string
	sorted := slices.Sorted(slices.Values(k.Replicas))
	replicas.number(sorted)
	for _, tick := range ticksOf(k, sorted) {
		if tick.Highest > 0 {
			words = append(words, replicas.name(tick.Replica, k.Formats)+":"+tick.words())
		}
	}
	return cmp.Or(strings.Join(words, " "), "nothing")
}

// words marks a tick that is not the same for all items.
func (t tickRange) words() string {
	if t.Lowest == t.Highest {
		return show.Number(t.Highest)
	}
	return fmt.Sprintf("%d-%d*", t.Lowest, t.Highest)
}

// A legend gives replicas short names, since their keys differ from one knowledge to the next. One serves a whole run.
type legend struct {
	places map[knowledge.ID]int
	// named are those that have been named since the last table.
	named map[knowledge.ID]knowledge.Replica
}

// number gives the next free number to each replica that has none yet.
func (l *legend) number(replicas []knowledge.ID) {
	if l.places == nil {
		l.places, l.named = map[knowledge.ID]int{}, map[knowledge.ID]knowledge.Replica{}
	}
	for _, id := range replicas {
		if l.places[id] == 0 {
			l.places[id] = len(l.places) + 1
		}
	}
}

func (l *legend) name(id knowledge.ID, formats knowledge.Formats) string {
	l.named[id] = knowledge.NewReplica(uint32(l.places[id]), id, formats.Item)
	return fmt.Sprintf("R%d", l.places[id])
}

func (l *legend) table(p *render.Page) {
	named := slices.SortedFunc(maps.Values(l.named), func(a, b knowledge.Replica) int { return cmp.Compare(a.Key, b.Key) })
	clear(l.named)
	columns := []render.Column{render.Left(""), render.Left("REPLICA"), render.Left("AS A GUID")}
	show.Table(p, "", columns, named, func(r knowledge.Replica) []string {
		return []string{fmt.Sprintf("R%d", r.Key), r.ID.String(), show.OrNone(r.GUID, uuid.UUID.String)}
	})
}
