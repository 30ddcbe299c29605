package fsshttpbcmd

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttp/timeline"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// A message is shown whole up to this many stream objects: as a file of its own, and in a capture.
const smallMessage, smallInCapture = 80, 24

var messageTitles = map[fsshttpb.Kind]string{
	fsshttpb.KindRequest:  "FSSHTTPB request",
	fsshttpb.KindResponse: "FSSHTTPB response",
	fsshttpb.KindOneNote:  "OneNote package",
	fsshttpb.KindCache:    "Office Document Cache",
	fsshttpb.KindObjects:  "FSSHTTPB stream objects",
}

// table says what a message holds, and then shows its tree if that is small or asked for.
func (d messageData) table(page *render.Page, source string, p *fsshttp.Payload, pr printer) {
	title := messageTitles[d.Kind]
	if d.ProtocolVersion != 0 {
		title += fmt.Sprintf(", version %d", d.ProtocolVersion)
	}
	page.Title("%s: %s, %s", source, title, render.Size(d.Length))
	section := p.Section()
	if section != nil {
		show.SectionFacts(page, section)
	}
	isSmall := d.StreamObjectCount <= pr.small && d.Kind != fsshttpb.KindOneNote && d.Kind != fsshttpb.KindCache
	depth := page.TreeDepth(isSmall)
	d.facts(page)
	if !isSmall && d.Kind != fsshttpb.KindOneNote {
		held := newHeldFiles()
		held.rebuild(p, source, pr.Flags.MaxSize)
		held.table(page)
	}
	if section != nil {
		faultLines(page, faultsOf(section.Findings), "pages")
	}
	editorsTable(page, d.Editors)
	if depth == 0 {
		page.Hint("--depth N or --full shows the tree of %s, and -o hexdump the bytes.",
			wire.Count(d.StreamObjectCount, "stream object"))
	} else {
		d.tree(page, depth)
	}
}

func (d messageData) tree(page *render.Page, depth int) {
	page.Section("")
	page.Aside("  OFFSET  STREAM OBJECT")
	details := detailer{message: d.Message, wholePayloads: page.Full(), everyField: page.Full()}
	deeper := 0
	for o := range d.StreamObjects() {
		if o.Depth >= depth {
			deeper++
		} else if !page.Node(o.Offset, o.Depth, o.Name, details.of(o)) {
			return
		}
	}
	if deeper > 0 {
		page.Hint("--full shows the %s below depth %d.", wire.Count(deeper, "stream object"), depth)
	}
}

func (d messageData) callFacts(page *render.Page) {
	show.Fact(page, "time", show.OrNone(d.Time, show.Time))
	show.Fact(page, "URL", d.URL)
	show.Fact(page, "error code", d.ErrorCode)
	show.Fact(page, "partition", show.OrNone(d.Partition, partitionText))
}

func (d messageData) facts(page *render.Page) {
	d.callFacts(page)
	if d.UserAgent != nil {
		page.Fact("client", "%s", agentText(d.UserAgent))
	}
	if d.Packaging != nil {
		page.Fact("schema", "%s", cmp.Or(d.Packaging.SchemaName, d.Packaging.CellSchemaID.String()))
	}
	errorFacts(page, "failed", d.Error)
	for _, s := range d.SubRequests {
		page.Fact(fmt.Sprintf("request %d", s.RequestID), "%s", requestText(s))
	}
	for _, s := range d.SubResponses {
		page.Fact(fmt.Sprintf("response %d", s.RequestID), "%s", responseText(s))
		errorFacts(page, "", s.Error)
	}
	page.Fact("elements", "%s", elementsText(d.Message))
}

func partitionText(id uuid.UUID) string { return cmp.Or(fsshttpb.PartitionName(id), id.String()) }

func agentText(agent *fsshttpb.UserAgent) string {
	var parts []string
	if agent.Client != "" || agent.Platform != "" {
		parts = append(parts, agent.Client+" on "+agent.Platform)
	}
	if agent.GUID != nil {
		parts = append(parts, agent.GUID.String())
	}
	parts = append(parts, fmt.Sprintf("version %#x", agent.Version))
	return strings.Join(parts, ", ")
}

func errorFacts(page *render.Page, label string, e *fsshttpb.Error) {
	if e == nil {
		return
	}
	page.Fact(label, "%s", e)
	for cause := e.Chained; cause != nil; cause = cause.Chained {
		page.Fact("", "caused by %s", cause)
	}
}

func requestText(s fsshttpb.SubRequest) string {
	parts := []string{s.Type.String()}
	if s.TargetPartition != nil {
		parts = append(parts, "partition "+partitionText(*s.TargetPartition))
	}
	switch {
	case s.QueryChanges != nil:
		parts = append(parts, queryWords(s)...)
	case s.PutChanges != nil:
		parts = append(parts, putWords(s.PutChanges)...)
	case s.AllocateRange != nil:
		parts = append(parts, wire.Count(s.AllocateRange.RequestIDCount, "ID"))
	}
	return strings.Join(parts, ", ")
}

func queryWords(s fsshttpb.SubRequest) (words []string) {
	if n := len(s.QueryChanges.Filters); n > 0 {
		words = append(words, wire.Count(n, "filter"))
	}
	if len(s.Knowledge) > 0 {
		return append(words, "since what the client knows")
	}
	return append(words, "from nothing")
}

func putWords(put *fsshttpb.PutChanges) []string {
	words := []string{"storage index " + put.StorageIndex.String()}
	if put.Partial {
		words[0] = "one part of several"
	}
	if len(put.AuthorLogins) > 0 {
		words = append(words, "by "+strings.Join(put.AuthorLogins, " and "))
	}
	return words
}

func responseText(s fsshttpb.SubResponse) string {
	parts := []string{s.Type.String() + " succeeded"}
	if s.Failed {
		parts[0] = s.Type.String() + " failed"
	}
	switch {
	case s.QueryAccess != nil:
		if words := timeline.AccessWords(s); words != "" {
			parts = append(parts, words)
		}
	case s.QueryChanges != nil:
		if s.QueryChanges.Partial {
			parts = append(parts, "in part")
		}
		parts = append(parts, "storage index "+s.QueryChanges.StorageIndex.String())
	case s.AllocateRange != nil:
		r := s.AllocateRange
		parts = append(parts, fmt.Sprintf("%s from %d up to %d", r.GUID, r.Min, r.Max))
	}
	return strings.Join(parts, ", ")
}

func elementsText(m *fsshttpb.Message) string {
	var parts []string
	for kind := fsshttpb.StorageIndex; kind <= fsshttpb.Blob; kind++ {
		if n := m.ElementCountOf(kind); n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n, kind))
		}
	}
	switch {
	case m.ElementCount() == 0:
		return "none"
	case len(parts) == 0:
		return show.Number(m.ElementCount())
	default:
		return fmt.Sprintf("%d: %s", m.ElementCount(), strings.Join(parts, ", "))
	}
}
