// Package timeline says who did what to which file, and when: one [Event] for each sub-request of a capture, and
// for each version in a cache. Give a [Builder] the calls and the rebuilt files, then take [Builder.Events].
package timeline

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// An Event is one sub-request with its response, or one version in a cache. What is not known is nil.
type Event struct {
	Time          *time.Time `json:"time"`
	URL           *string    `json:"url"`
	Partition     *uuid.UUID `json:"partition"`
	PartitionName *string    `json:"partition_name"`
	Operation     string     `json:"operation"`
	Outcome       string     `json:"outcome"`
	// Client names the program.
	Client *string `json:"client"`
	Size   *int    `json:"size"`
	SHA256 *string `json:"sha256"`
	// DocumentSays is what the version claims of itself. Its writer can put anything there.
	DocumentSays *fsshttpd.Properties `json:"document_says"`
	Source       string               `json:"source"`
	// User is the name, and in brackets the login, that the server has given this client.
	User          *string `json:"user"`
	ClientAddress *string `json:"client_address"`
	// Message is the server's reason for a refusal, or the new name in a rename.
	Message *string `json:"message"`
	// Damaged is set if the version fails a check.
	Damaged bool `json:"damaged"`
	// LockHolder is set to Message if the refusal is that the file is locked (MS-FSSHTTP 2.2.5.8).
	LockHolder string `json:"-"`
	// PossibleUsers are set in place of User if the client may be any of them.
	PossibleUsers []string `json:"-"`

	caller fsshttp.Caller
	// requestID is that of the sub-request in its payload.
	requestID uint64
	progress  progress
}

// A progress says how much is known of an event's outcome.
type progress int

const (
	// asked has had no sub-response.
	asked progress = iota
	// askedBlank is a cell request without a payload, so only its response can name the operation.
	askedBlank
	// answered has a refusal or an access result of its own in the response's payload, which is final.
	answered
	// succeeded is ok by the payload, but a failure of the whole call overrides that.
	succeeded
	// cached is a version in a cache.
	cached
)

// when returns the time of the event or, for a version in a cache, the one that it states; or nil.
func (e *Event) when() *time.Time {
	if e.progress == cached && e.Time == nil && e.DocumentSays != nil {
		return e.DocumentSays.Modified
	}
	return e.Time
}

// IsOfFile reports whether the event concerns the file itself, and not another partition such as its editors table.
func (e *Event) IsOfFile() bool { return e.Partition == nil || *e.Partition == uuid.Nil }

// A Builder is told of calls and of rebuilt files, in the order of the traffic. The zero value is ready for use.
type Builder struct {
	events []*Event
	// open holds the events of each sub-request of an envelope until it is answered. Bare payloads have serial 0.
	open map[int][]*Event
	// byPlace finds the event that a rebuilt file belongs to.
	byPlace map[filePlace]*Event
	// versions holds those that have an event, since a cache may hold one twice.
	versions map[cachedVersion]bool
	clients  clients
}

type filePlace struct {
	source string
	offset int64
}

type cachedVersion struct {
	source string
	sum    [sha256.Size]byte
}

func (b *Builder) init() {
	if b.open == nil {
		b.open, b.byPlace, b.versions = map[int][]*Event{}, map[filePlace]*Event{}, map[cachedVersion]bool{}
		b.clients.ids = map[int][]string{}
	}
}

// AddCall takes a sub-request or sub-response, whose message is nil if it has no payload.
func (b *Builder) AddCall(source string, call fsshttp.Call, m *fsshttpb.Message) {
	b.init()
	b.clients.learn(call)
	switch {
	case m == nil && !call.IsResponse:
		e := b.add(source, call, envelopeOperation(call))
		if isCell(call) {
			e.progress = askedBlank
		}
		b.open[call.Serial] = []*Event{e}
	case m != nil && m.Kind == fsshttpb.KindRequest:
		b.open[call.Serial] = b.addRequest(source, call, m)
	case m == nil || m.Kind == fsshttpb.KindResponse:
		b.addResponse(source, call, m)
	}
}

func orNil(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

func (b *Builder) add(source string, call fsshttp.Call, operation string) *Event {
	e := &Event{Time: call.Time, Operation: operation, Outcome: outcomeUnanswered, Source: source, caller: call.Caller}
	e.URL, e.Client, e.ClientAddress = orNil(call.URL), orNil(call.Client), orNil(call.Caller.Address)
	if call.NewName != "" {
		e.Message = new("new name: " + call.NewName)
	}
	if call.Partition != nil {
		e.Partition, e.PartitionName = call.Partition, orNil(fsshttpb.PartitionName(*call.Partition))
	}
	b.events = append(b.events, e)
	return e
}

func (b *Builder) addRequest(source string, call fsshttp.Call, m *fsshttpb.Message) (events []*Event) {
	call.Client = cmp.Or(call.Client, clientName(m.UserAgent))
	for _, s := range m.SubRequests {
		own := call
		own.Partition = cmp.Or(s.TargetPartition, call.Partition)
		e := b.add(source, own, OperationName(s.Type))
		e.requestID = s.RequestID
		b.byPlace[filePlace{source, s.Offset}] = e
		events = append(events, e)
	}
	return events
}

func (b *Builder) addResponse(source string, call fsshttp.Call, m *fsshttpb.Message) {
	events := b.open[call.Serial]
	delete(b.open, call.Serial)
	overall, isOK := overallOutcome(call, m)
	hasOperations := m != nil && len(m.SubResponses) > 0
	if hasOperations {
		events = b.pairOperations(source, call, m, events)
	} else if len(events) == 0 {
		events = []*Event{b.add(source, call, envelopeOperation(call))}
	}
	for _, e := range events {
		// An operation keeps its own refusal. One that a successful payload leaves out stays unanswered.
		if e.progress != answered && (!isOK || !hasOperations) {
			e.Outcome = overall
		}
		if call.ErrorCode == "FileAlreadyLockedOnServer" {
			e.LockHolder = call.Message
		}
		if e.Message == nil {
			e.Message = orNil(call.Message)
		} else if call.Message != "" {
			e.Message = new(*e.Message + "; " + call.Message)
		}
	}
}

// pairOperations gives each sub-response of a payload to its event, and appends an event for any that has none.
func (b *Builder) pairOperations(source string, call fsshttp.Call, m *fsshttpb.Message, events []*Event) []*Event {
	byID := map[uint64]*Event{}
	for _, e := range events {
		byID[e.requestID] = e
	}
	for _, s := range m.SubResponses {
		operation := OperationName(s.Type)
		e := byID[s.RequestID]
		if blank := byID[0]; e == nil && blank != nil && blank.progress == askedBlank {
			e = blank
			e.Operation, e.progress = operation, asked
		}
		if e == nil || e.progress != asked || e.Operation != operation {
			e = b.add(source, call, operation)
			events = append(events, e)
		}
		e.Outcome, e.progress = operationOutcome(s)
		b.byPlace[filePlace{source, s.Offset}] = e
	}
	return events
}

// AddFile gives a rebuilt file to its event, or makes one for a version in a cache.
func (b *Builder) AddFile(f fsshttpd.File) {
	b.init()
	e := b.byPlace[filePlace{f.Origin.Source, f.Offset}]
	version := cachedVersion{f.Origin.Source, f.SHA256}
	switch {
	case f.Kind == fsshttpd.Blob, e == nil && (f.Kind != fsshttpd.Document || b.versions[version]):
		return
	case e == nil:
		b.versions[version] = true
		call := fsshttp.Call{URL: f.Origin.URL, Partition: f.Origin.Partition, Time: f.Origin.Time}
		e = b.add(f.Origin.Source, call, "version")
		e.Outcome, e.progress = outcomeCached, cached
	}
	e.Size, e.SHA256 = new(len(f.Data)), new(hex.EncodeToString(f.SHA256[:]))
	e.DocumentSays, e.Damaged = f.Properties, !f.Sound()
}

// Events returns the events in the order of their times, each with its user. The findings say where that is in doubt.
func (b *Builder) Events() ([]*Event, []wire.Finding) {
	findings := b.clients.name(b.events)
	SortByTime(b.events, func(e *Event) *time.Time { return e.Time })
	// The versions of each cache are then sorted among themselves, by the times that their documents state.
	for start := 0; start < len(b.events); {
		end := start + 1
		for end < len(b.events) && b.events[end].progress == cached && b.events[end].Source == b.events[start].Source {
			end++
		}
		SortByTime(b.events[start:end], (*Event).when)
		start = end
	}
	return b.events, findings
}

// SortByTime orders the items that have a time among themselves, and leaves the others in their places.
func SortByTime[T any](items []T, timeOf func(T) *time.Time) {
	timed := slices.DeleteFunc(slices.Clone(items), func(item T) bool { return timeOf(item) == nil })
	slices.SortStableFunc(timed, func(a, b T) int { return timeOf(a).Compare(*timeOf(b)) })
	for i, item := range items {
		if timeOf(item) != nil {
			items[i], timed = timed[0], timed[1:]
		}
	}
}

var ruleUndated = wire.NewRule("fsshttp.undated", wire.Warning, "specctl",
	"A timeline is limited to a period, and leaves out events whose time is not known.")

// Within returns the events of a period, and a finding if some have no time to go by.
func Within(events []*Event, holds func(time.Time) bool) (kept []*Event, findings []wire.Finding) {
	var undated []*Event
	for _, e := range events {
		if e.when() == nil {
			undated = append(undated, e)
		} else if holds(*e.when()) {
			kept = append(kept, e)
		}
	}
	if undated == nil {
		return kept, nil
	}
	f := ruleUndated.At(0, 0, "left out %s whose time is not known", wire.Count(len(undated), "event"))
	return kept, wire.From(undated[0].Source, []wire.Finding{f})
}
