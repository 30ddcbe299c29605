package fsshttpbcmd

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats/fsshttp/timeline"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// An eventPrinter prints events in order, and names a file, a client or a day only where it changes.
type eventPrinter struct {
	page   *render.Page
	widths []int // of the time and the operation

	file, who, client, day string
}

func timelineTable(p *render.Page, sources []string, events []*timeline.Event) {
	const mostNamed, widestOperation = 3, 28
	s := &eventPrinter{page: p, widths: []int{0, 0}}
	versions := map[string]bool{}
	for _, e := range events {
		if e.Time != nil {
			s.widths[0] = len("  " + time.TimeOnly)
		}
		s.widths[1] = min(max(s.widths[1], len(whatHappened(e))), widestOperation)
		if e.SHA256 != nil && e.IsOfFile() {
			versions[*e.SHA256] = true
		}
	}
	subject := show.Few(sources, mostNamed, ", ")
	p.Title("%s: %s, %s", subject, wire.Count(len(events), "event"), wire.Count(len(versions), "version"))
	for i := 0; i < len(events) && !p.Failed(); {
		repeats := 1
		for i+repeats < len(events) && !p.Full() && isRepeat(events[i], events[i+repeats]) {
			repeats++
		}
		s.print(events[i], repeats)
		i += repeats
	}
}

// whatHappened names the operation, and the partition unless that is the file.
func whatHappened(e *timeline.Event) string {
	kind, action, hasAction := strings.Cut(e.Operation, ":")
	switch {
	case hasAction && strings.Contains(kind, "lock"):
		return show.Words(strings.Replace(action, "lock", kind, 1))
	case hasAction:
		return show.Words(action)
	case e.IsOfFile():
		return show.Words(kind)
	default:
		return show.Words(kind + " " + cmp.Or(show.Text(e.PartitionName), "partition "+e.Partition.String()[:8]))
	}
}

// whoActed names the user and the address, as far as they are known.
func whoActed(e *timeline.Event) string {
	who := show.Text(e.User)
	if e.PossibleUsers != nil {
		who = "one of " + strings.Join(e.PossibleUsers, " and ")
	}
	if e.ClientAddress != nil {
		who = cmp.Or(who, "an unknown user") + " at " + *e.ClientAddress
	}
	return who
}

func isRepeat(e, next *timeline.Event) bool {
	return whatHappened(e) == whatHappened(next) && e.Outcome == next.Outcome && show.Text(e.URL) == show.Text(next.URL) &&
		whoActed(e) == whoActed(next) && show.Text(e.Client) == show.Text(next.Client) &&
		show.Text(e.Message) == show.Text(next.Message) && e.SHA256 == nil && next.SHA256 == nil
}

func (s *eventPrinter) print(e *timeline.Event, repeats int) {
	s.printChanges(e)
	clock := ""
	if e.Time != nil {
		clock = "  " + e.Time.Format(time.TimeOnly)
	}
	result := []string{e.Outcome}
	if repeats > 1 {
		result = append(result, fmt.Sprintf("%d times", repeats))
	}
	if e.SHA256 != nil {
		sum := *e.SHA256
		if !s.page.Full() {
			sum = sum[:8] + "…"
		}
		result = append(result, render.ShortSize(uint64(*e.Size)), "SHA-256 "+sum)
	}
	if e.Damaged {
		result = append(result, "DAMAGED")
	}
	s.page.Stream([]render.Column{{}, {}}, s.widths, clock, whatHappened(e), strings.Join(result, ", "))
	indent := strings.Repeat(" ", s.widths[0]+4)
	if e.LockHolder != "" {
		s.page.Text(indent + "the lock is held by " + e.LockHolder)
	} else if e.Message != nil {
		s.page.Text(indent + *e.Message)
	}
	if says := propertyWords(e.DocumentSays); says != "" {
		s.page.Aside(indent + "it says of itself: " + says)
	}
}

func (s *eventPrinter) printChanges(e *timeline.Event) {
	file, _, _ := strings.Cut(e.Source, "!")
	file = cmp.Or(show.Text(e.URL), file)
	if file != s.file {
		s.page.Section(file)
		s.file = file
	}
	var news []string
	if e.Time != nil && e.Time.Format(time.DateOnly) != s.day {
		s.day = e.Time.Format(time.DateOnly)
		news = append(news, "on "+s.day+", in UTC")
	}
	who, client := whoActed(e), show.Text(e.Client)
	if who != s.who {
		s.who, s.client = who, ""
		news = append(news, "by "+cmp.Or(who, "an unknown user"))
	}
	if client != "" && client != s.client {
		s.client = client
		news = append(news, "with "+client)
	}
	if len(news) > 0 {
		s.page.Aside("  " + strings.Join(news, ", "))
	}
}

func propertyWords(p *fsshttpd.Properties) string {
	if p == nil {
		return ""
	}
	var words []string
	if p.Revision != "" {
		words = append(words, "revision "+p.Revision)
	}
	if p.Modified != nil {
		words = append(words, show.Period(*p.Modified, *p.Modified))
	}
	if p.LastModifiedBy != "" {
		words = append(words, "by "+p.LastModifiedBy)
	}
	return strings.Join(words, ", ")
}
