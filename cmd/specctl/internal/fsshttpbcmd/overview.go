package fsshttpbcmd

import (
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

const mostCalls, mostURLs = 16, 4

// An overview is the short table of a capture: its calls, and the documents in them.
type overview struct {
	printer
	file      command.File
	rebuilder *fsshttpd.Rebuilder
	held      *heldFiles

	// first prints the first part, which is shown whole if it turns out to be the only one.
	first            func() error
	parts, payloads  int
	calls            [][]string
	unlisted         int
	urls             map[string]bool
	firstURLs        []string
	earliest, latest *time.Time
	findings         []wire.Finding
}

func (pr printer) overview(file command.File) error {
	o := &overview{printer: pr, file: file, held: newHeldFiles(), urls: map[string]bool{}}
	o.rebuilder = fsshttpd.NewRebuilder(pr.Flags.MaxSize, o.held.add)
	defer o.rebuilder.Close()
	err := visitor{payload: o.addPayload, lost: o.addLoss, call: o.addRefusal}.visit(file)
	switch {
	case err != nil || o.parts == 0:
		return err
	case o.parts == 1:
		return o.first()
	}
	o.held.finish(o.rebuilder)
	return pr.Emit(render.Document{Format: name, Source: file.Source, Findings: o.findings, Table: o.table})
}

func (o *overview) count(part formats.Part, printAlone func() error) {
	o.parts++
	if o.parts == 1 {
		o.first = printAlone
	}
	o.findings = append(o.findings, wire.From(part.Source, part.Findings)...)
}

func (o *overview) addPayload(part formats.Part, p *fsshttp.Payload) error {
	if part.Source == o.file.Source && o.parts == 0 { // the file is no capture
		return o.payload(part, p)
	}
	o.small = smallInCapture
	o.count(part, func() error { return o.payload(part, p) })
	o.payloads++
	_ = o.rebuilder.Add(p.Message, p.Origin(part.Source)) // finishing meets the error again
	o.addCall(part, p.Call, show.Number(p.Length), messageWords(p.Message))
	return nil
}

func (o *overview) addLoss(part formats.Part) error {
	o.count(part, func() error { return o.lost(part) })
	return nil
}

func (o *overview) addRefusal(part formats.Part, call *fsshttp.Call) error {
	if !isRefusal(call) {
		return nil
	}
	part.Findings = []wire.Finding{refusalFinding(call)}
	o.count(part, func() error { return o.refusal(part, call) })
	o.addCall(part, *call, show.None, "refused: "+call.ErrorCode)
	return nil
}

func (o *overview) addCall(part formats.Part, call fsshttp.Call, size, what string) {
	if call.URL != "" && !o.urls[call.URL] {
		o.urls[call.URL] = true
		if len(o.firstURLs) < mostURLs {
			o.firstURLs = append(o.firstURLs, call.URL)
		}
	}
	if call.Time != nil && (o.earliest == nil || call.Time.Before(*o.earliest)) {
		o.earliest = call.Time
	}
	if call.Time != nil && (o.latest == nil || call.Time.After(*o.latest)) {
		o.latest = call.Time
	}
	if call.Partition != nil && *call.Partition != uuid.Nil {
		what += " for " + show.Words(partitionText(*call.Partition))
	}
	if len(o.calls) == mostCalls {
		o.unlisted++
		return
	}
	place := strings.TrimPrefix(strings.TrimPrefix(part.Source, o.file.Source), "!")
	o.calls = append(o.calls, []string{place, size, what})
}

func (o *overview) table(page *render.Page) {
	page.Title("%s: %s with %s", o.file.Source, o.file.What, wire.Count(o.payloads, "payload"))
	if o.earliest != nil {
		page.Fact("time", "%s UTC", show.Period(*o.earliest, *o.latest))
	}
	for _, url := range o.firstURLs {
		page.Fact("URL", "%s", url)
	}
	if more := len(o.urls) - len(o.firstURLs); more > 0 {
		page.Fact("", "and %d more", more)
	}
	o.held.table(page)
	columns := []render.Column{render.Left("WHERE"), render.Right("BYTES"), render.Left("WHAT")}
	page.Table("Calls", columns, slices.Values(o.calls))
	if o.unlisted > 0 {
		page.Line("and %d more", o.unlisted)
	}
	page.Hint("--depth N or --full shows each payload's tree, and 'specctl fsshttpb timeline' who did what.")
}
