package cli

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

var messageTitles = map[fsshttpb.Kind]string{
	fsshttpb.KindRequest: "FSSHTTPB request", fsshttpb.KindResponse: "FSSHTTPB response", fsshttpb.KindOneNote: "OneNote package",
	fsshttpb.KindCache: "Office Document Cache", fsshttpb.KindObjects: "FSSHTTPB stream objects",
}

// messageTable tells the story of a message, and then shows its tree.
func messageTable(page *render.Page, p payload, d messageData) {
	title := messageTitles[d.Kind]
	if d.ProtocolVersion != 0 {
		title += fmt.Sprintf(", version %d", d.ProtocolVersion)
	}
	page.Title("%s: %s, %s", p.source, title, render.Size(d.Length))
	if d.URL != "" {
		page.Fact("URL", "%s", d.URL)
	}
	if d.ErrorCode != "" {
		page.Fact("error code", "%s", d.ErrorCode)
	}
	if d.Partition != nil {
		page.Fact("partition", "%s", partitionText(*d.Partition))
	}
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
	page.Table("Editors", []render.Column{render.Left("NAME"), render.Left("LOGIN"), render.Left("EMAIL"), render.Left("MAY EDIT"), render.Left("UNTIL")},
		render.Cells(slices.Values(d.Editors), func(e fsshttpd.Editor) []string {
			return []string{e.FriendlyName, e.LoginName, e.EmailAddress, either(e.HasEditorPermission, "yes", "no"), orNone(e.Timeout, timeText)}
		}))
	page.Section("")
	for o := range d.StreamObjects() {
		if !page.Node(o.Offset, o.Depth, o.Name, objectDetails(p, o, page.Full(), page.Full())) {
			return
		}
	}
}

func agentText(agent *fsshttpb.UserAgent) string {
	var parts []string
	if agent.Client != "" || agent.Platform != "" {
		parts = append(parts, agent.Client+" on "+agent.Platform)
	}
	if agent.GUID != nil {
		parts = append(parts, agent.GUID.String())
	}
	return strings.Join(append(parts, fmt.Sprintf("version %#x", agent.Version)), ", ")
}

func errorFacts(page *render.Page, label string, e *fsshttpb.Error) {
	for prefix := ""; e != nil; e, label, prefix = e.Chained, "", "caused by " {
		page.Fact(label, "%s%s", prefix, e)
	}
}

func requestText(s fsshttpb.SubRequest) string {
	parts := []string{s.Type.String()}
	if s.TargetPartition != nil {
		parts = append(parts, "partition "+partitionText(*s.TargetPartition))
	}
	switch q, put := s.QueryChanges, s.PutChanges; {
	case q != nil:
		if len(q.Filters) > 0 {
			parts = append(parts, wire.Count(len(q.Filters), "filter"))
		}
		parts = append(parts, either(len(s.Knowledge) > 0, "since what the client knows", "from nothing"))
	case put != nil:
		parts = append(parts, either(put.Partial, "one part of several", "storage index "+put.StorageIndex.String()))
		if len(put.AuthorLogins) > 0 {
			parts = append(parts, "by "+strings.Join(put.AuthorLogins, " and "))
		}
	case s.AllocateRange != nil:
		parts = append(parts, wire.Count(s.AllocateRange.RequestIDCount, "ID"))
	}
	return strings.Join(parts, ", ")
}

func responseText(s fsshttpb.SubResponse) string {
	parts := []string{s.Type.String() + either(s.Failed, " failed", " succeeded")}
	access := func(kind string, e *fsshttpb.Error) {
		if e != nil {
			parts = append(parts, kind+either(e.IsSuccess(), " allowed", " denied ("+e.String()+")"))
		}
	}
	switch q := s.QueryChanges; {
	case s.QueryAccess != nil:
		access("read", s.QueryAccess.Read)
		access("write", s.QueryAccess.Write)
	case q != nil:
		parts = append(parts, either(q.Partial, "in part, ", "")+"storage index "+q.StorageIndex.String())
	case s.AllocateRange != nil:
		parts = append(parts, fmt.Sprintf("%s from %d up to %d", s.AllocateRange.GUID, s.AllocateRange.Min, s.AllocateRange.Max))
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
	if len(parts) == 0 {
		return either(m.ElementCount() == 0, "none", number(m.ElementCount()))
	}
	return fmt.Sprintf("%d: %s", m.ElementCount(), strings.Join(parts, ", "))
}

// objectDetails puts an object's fields as name=value. Unless all are wanted, flags that are clear,
// reserved zeros, lengths and the tail of a long list are left out.
func objectDetails(p payload, o fsshttpb.StreamObject, full, all bool) (details []string) {
	const most, shortPayload = 12, 16
	for i, f := range o.Fields {
		isClear := f.Value.Uint == 0 && (f.Value.Kind == wire.KindBool || strings.HasPrefix(f.Name, "reserved") && f.Value.Kind != wire.KindPayload)
		if !all && (isClear || strings.HasSuffix(f.Name, ".count") || strings.HasSuffix(f.Name, ".length") && f.Name != "chunk.length") {
			continue
		}
		if !all && len(details) == most {
			return append(details, fmt.Sprintf("(%d more fields; --full shows them)", len(o.Fields)-i))
		}
		value := f.Value.String()
		switch {
		case f.IsPayload() && (full || f.Length <= shortPayload):
			value = hex.EncodeToString(p.bytes[f.Offset-p.message.Offset:][:f.Length])
		case f.IsPayload():
			value = "(" + wire.Count(f.Length, "byte") + ")"
		case f.Meaning != "":
			value += " (" + f.Meaning + ")"
		}
		details = append(details, f.Name+"="+value)
	}
	return details
}
