package fsshttpbcmd

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type timelineData struct {
	Events []*event `json:"events"`
}

// An event is one sub-request with its response, or one version in a cache.
type event struct {
	Time          *time.Time `json:"time"`
	URL           *string    `json:"url"`
	Partition     *uuid.UUID `json:"partition"`
	PartitionName *string    `json:"partition_name"`
	Operation     string     `json:"operation"`
	Outcome       string     `json:"outcome"`
	Client        *string    `json:"client"`
	Size          *int       `json:"size"`
	SHA256        *string    `json:"sha256"`
	// DocumentSays is what the version claims of itself. Its writer can put anything there.
	DocumentSays *fsshttpd.Properties `json:"document_says"`
	Source       string               `json:"source"`

	requestID  uint64
	answered   bool
	isDamaged  bool
	resourceID string
}

// The outcomes, besides a refusal with its reason.
const (
	outcomeOK         = "ok"
	outcomeUnanswered = "no response"
	outcomeSkipped    = "skipped"
	outcomeCached     = "cached"
)

type timeline struct {
	rebuilding
	events []*event
	// open holds the events of each sub-request of an envelope until it is answered. Bare payloads have serial 0.
	open map[int][]*event
	// naming finds the event that a rebuilt file belongs to.
	naming map[filePlace]*event
	cached map[cachedVersion]bool
}

type filePlace struct {
	source string
	offset int64
}

type cachedVersion struct {
	source string
	sum    [sha256.Size]byte
}

func timelineCommand(env *command.Env) *cobra.Command {
	t := &timeline{open: map[int][]*event{}, naming: map[filePlace]*event{}, cached: map[cachedVersion]bool{}}
	t.rebuilding = rebuilding{Env: env, watcher: t.watch}
	return env.New(command.Spec{
		Use:   "timeline [INPUT...]",
		Short: "Say what happened to which file, and when",
		Long: `One row for each sub-request, with its outcome: downloads, saves, access checks, locks and
co-authoring. A version has the size and SHA-256 that extract gives it, and what an Office document
says of itself. A cache gives one row for each version. Times come from a .saz, HAR or pcap file.`,
		Example: `  specctl fsshttpb timeline capture.saz
  specctl fsshttpb timeline capture.pcap -o csv`,
		MostArgs: command.AnyNumber,
		Outputs:  command.RowOutputs,
		Decodes:  true,
		Inputs:   ledger.Gathered,
		Shape:    command.ShapeOf(timelineData{}, event{}),
		Run:      t.run,
	})
}

func (t *timeline) run(paths []string) error {
	read, err := t.rebuilding.run(paths, t.addVersion)
	if !read {
		return err
	}
	t.sortByTime()
	return t.Emit(render.Document{
		Format:   name,
		Source:   show.Sources(t.sources...),
		Findings: slices.DeleteFunc(t.findings, isToldByRows),
		Data:     timelineData{Events: t.events},
		Rows:     render.RowsOf(render.Map(slices.Values(t.events), func(e *event) event { return *e })),
		Table:    t.table,
	})
}

func isToldByRows(f wire.Finding) bool { return f.Severity == wire.Note }

// sortByTime orders the events that have a time among themselves, and leaves the others in their places.
func (t *timeline) sortByTime() {
	timed := slices.DeleteFunc(slices.Clone(t.events), func(e *event) bool { return e.Time == nil })
	slices.SortStableFunc(timed, func(a, b *event) int { return a.Time.Compare(*b.Time) })
	for i, e := range t.events {
		if e.Time != nil {
			t.events[i], timed = timed[0], timed[1:]
		}
	}
}

func (t *timeline) add(source string, call fsshttp.Call, operation string) *event {
	e := &event{
		Time: call.Time, URL: show.NonZero(call.URL), Operation: operation, Outcome: outcomeUnanswered, Source: source,
	}
	e.Client, e.resourceID = show.NonZero(call.Client), call.ResourceID
	e.setPartition(call.Partition)
	t.events = append(t.events, e)
	return e
}

func (e *event) setPartition(id *uuid.UUID) {
	if id != nil {
		e.Partition, e.PartitionName = id, show.NonZero(fsshttpb.PartitionName(*id))
	}
}

// watch takes a sub-request or sub-response, whose message is nil if it has no payload.
func (t *timeline) watch(source string, call fsshttp.Call, m *fsshttpb.Message) {
	switch {
	case m == nil && !call.IsResponse:
		t.open[call.Serial] = []*event{t.add(source, call, envelopeOperation(call))}
	case m != nil && m.Kind == fsshttpb.KindRequest:
		t.open[call.Serial] = t.asked(source, call, m)
	case m == nil || m.Kind == fsshttpb.KindResponse:
		t.answered(source, call, m)
	}
}

func (t *timeline) asked(source string, call fsshttp.Call, m *fsshttpb.Message) (events []*event) {
	for _, s := range m.SubRequests {
		e := t.add(source, call, operationName(s.Type))
		e.requestID = s.RequestID
		e.setPartition(s.TargetPartition)
		if agent := m.UserAgent; agent != nil && (e.Client == nil || agent.Client != "" && call.Client == "") {
			e.Client = show.NonZero(clientName(agent))
		}
		t.naming[filePlace{source, s.Offset}] = e
		events = append(events, e)
	}
	return events
}

func clientName(agent *fsshttpb.UserAgent) string {
	if agent.Client != "" {
		return agent.Client + " on " + agent.Platform
	} else if agent.GUID != nil {
		return agent.GUID.String()
	}
	return ""
}

func (t *timeline) answered(source string, call fsshttp.Call, m *fsshttpb.Message) {
	events := t.open[call.Serial]
	delete(t.open, call.Serial)
	overall := envelopeOutcome(call)
	if m != nil && m.Error != nil {
		overall = "refused: " + m.Error.String()
	}
	if m != nil {
		events = t.pairOperations(source, call, m, events)
	}
	if len(events) == 0 {
		events = []*event{t.add(source, call, envelopeOperation(call))}
	}
	for _, e := range events {
		e.resourceID = cmp.Or(e.resourceID, call.ResourceID)
		switch {
		case e.answered && (e.Outcome != outcomeOK || overall == outcomeOK):
		case e.answered || overall != outcomeOK || m == nil || len(m.SubResponses) == 0:
			e.Outcome = overall
		}
	}
}

// pairOperations gives the sub-responses of a payload to their events, and returns those with any that it has added.
func (t *timeline) pairOperations(source string, call fsshttp.Call, m *fsshttpb.Message, events []*event) []*event {
	byID := map[uint64]*event{}
	for _, e := range events {
		byID[e.requestID] = e
	}
	for _, s := range m.SubResponses {
		operation := operationName(s.Type)
		e := byID[s.RequestID]
		if blank := byID[0]; e == nil && blank != nil && !blank.answered && blank.Operation == "cell" {
			e, blank.Operation = blank, operation // its request had no payload
		}
		if e == nil || e.answered || e.Operation != operation {
			e = t.add(source, call, operation)
			events = append(events, e)
		}
		e.answered, e.Outcome = true, operationOutcome(s)
		t.naming[filePlace{source, s.Offset}] = e
	}
	return events
}

// addVersion gives a rebuilt file to its event, or makes one for a version in a cache.
func (t *timeline) addVersion(f fsshttpd.File) error {
	e := t.naming[filePlace{f.Origin.Source, f.Offset}]
	version := cachedVersion{f.Origin.Source, f.SHA256}
	switch {
	case f.Kind == fsshttpd.Blob, e == nil && (f.Kind != fsshttpd.Document || t.cached[version]):
		return nil
	case e == nil:
		t.cached[version] = true
		call := fsshttp.Call{URL: f.Origin.URL, Partition: f.Origin.Partition, Time: f.Origin.Time}
		e = t.add(f.Origin.Source, call, "version")
		e.Outcome = outcomeCached
	}
	e.Size, e.SHA256 = new(len(f.Data)), new(hex.EncodeToString(f.SHA256[:]))
	e.DocumentSays, e.isDamaged = f.Properties, !f.Sound()
	return nil
}
