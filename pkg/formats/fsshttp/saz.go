package fsshttp

import (
	"io"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/framing"
	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// sessionOf returns the number of the Fiddler session that a member belongs to, and which of its files
// it is: c.txt is the request, s.txt the response, m.xml the times, and w.txt a WebSocket's messages.
func sessionOf(name string) (number uint64, side string, ok bool) {
	if !strings.HasPrefix(name, "raw/") && !strings.HasPrefix(name, `raw\`) {
		return 0, "", false
	}
	digits, side, _ := strings.Cut(name[strings.LastIndexAny(name, `/\`)+1:], "_")
	number, err := strconv.ParseUint(digits, 10, 64)
	return number, side, err == nil && slices.Contains([]string{"c.txt", "s.txt", "m.xml", "w.txt"}, side)
}

// isSessionMember reports whether a ZIP member lies where Fiddler keeps its sessions.
func isSessionMember(name string) bool {
	_, _, ok := sessionOf(name)
	return ok
}

// A session is the members of one call, by their side. It has one of each, unless names are repeated.
type session map[string][]archive.Member

func (w *walk) readSAZ() {
	z, err := archive.OpenZIP(w.data, w.data.Size())
	if err != nil {
		w.emit(failure(w.name, err))
		return
	}
	for _, fault := range z.Faults {
		w.emit(loss(ruleArchive, w.name, fault.Offset, "%s", fault.Message))
	}
	sessions := map[uint64]session{}
	for _, m := range z.Members {
		number, side, ok := sessionOf(m.Name)
		if !ok {
			continue // the walk over the archive lists it
		}
		if sessions[number] == nil {
			sessions[number] = session{}
		}
		sessions[number][side] = append(sessions[number][side], m)
	}
	for _, number := range slices.Sorted(maps.Keys(sessions)) {
		if !w.stopped {
			w.readSession(sessions[number])
		}
	}
}

func (w *walk) readSession(s session) {
	c := &channel{}
	at, caller := w.readMetadata(s["m.xml"])
	requests, responses := s["c.txt"], s["s.txt"]
	hasFailed := false
	for _, m := range slices.Concat(requests, responses) {
		if err := w.readMember(m, c, spot{place: w.name + "!" + m.Name, time: at}, caller); err != nil {
			w.memberFailed(m, err)
			hasFailed = hasFailed || !archive.IsDamage(err)
		}
	}
	w.emit(w.settleDoubts(c)...)
	if hasFailed { // a side that was not read is not missing
		return
	}
	for _, r := range c.Unanswered() {
		if r.relevance == ours {
			w.emit(loss(ruleUnanswered, r.place, 0, "the response to this request is not in the capture"))
		}
	}
	if c.carriesOurs && !c.HasBothSides() && len(c.Unanswered()) == 0 && len(responses) > 0 {
		w.emit(loss(ruleUnasked, w.name+"!"+responses[0].Name, 0, "the request for this response is not in the capture"))
	}
}

// readMetadata returns when the client began its request, or nil, and from where.
func (w *walk) readMetadata(members []archive.Member) (at *time.Time, caller Caller) {
	if members == nil || members[len(members)-1].Seal() != nil {
		return nil, caller
	}
	m := members[len(members)-1]
	text, err := framing.ReadAll(m.Open(), 4<<10, w.maxSize, "the member")
	if err != nil {
		w.memberFailed(m, err)
		return nil, caller
	}
	var metadata struct {
		Timers struct {
			Began string `xml:"ClientBeginRequest,attr"`
		} `xml:"SessionTimers"`
		Flags []struct {
			Name  string `xml:"N,attr"`
			Value string `xml:"V,attr"`
		} `xml:"SessionFlags>SessionFlag"`
	}
	_ = textenc.NewXMLDecoder(textenc.Decode(text)).Decode(&metadata) // damaged XML only leaves the time and the client unknown
	for _, flag := range metadata.Flags {
		if address, err := netip.ParseAddr(flag.Value); flag.Name == "x-clientip" && err == nil {
			caller.Address = address.Unmap().String()
		}
	}
	return parseTime(metadata.Timers.Began), caller
}

// parseTime returns nil for text that is no time with a zone.
func parseTime(text string) *time.Time {
	t, _ := time.Parse(time.RFC3339Nano, text) // the zero time on an error
	return knownTime(t)
}

// knownTime returns t in UTC. It returns nil for the year 1, which Go and .NET use for no time, and for a year that
// JSON cannot show.
func knownTime(t time.Time) *time.Time {
	t = t.UTC()
	if t.Year() <= 1 || t.Year() > 9999 {
		return nil
	}
	return &t
}

func (w *walk) memberFailed(m archive.Member, err error) {
	if place := w.name + "!" + m.Name; archive.IsDamage(err) {
		w.emit(loss(ruleArchive, place, m.Offset, "the member is damaged: %v", err))
	} else {
		w.emit(failure(place, err))
	}
}

// readMember reads one message to its end, where its CRC is, before it passes on anything of it.
func (w *walk) readMember(m archive.Member, c *channel, at spot, caller Caller) error {
	if m.Size > uint64(w.maxSize) {
		return wire.TooLarge("the member", w.maxSize)
	} else if seal := m.Seal(); seal != nil {
		w.emit(loss(ruleArchive, at.place, m.Offset, "this is a member of %s; %s", seal.What, seal.WayOut))
		return nil
	}
	var parts []container.Part
	content := &io.LimitedReader{R: m.Open(), N: w.maxSize + 1}
	reader := framing.NewReader(content, w.framing(framing.Session, int64(m.Size)))
	s := &stream{Reader: reader, walk: w, channel: c, sender: caller, receiver: caller}
	s.here = func() spot { return at }
	s.deliver = func(more ...container.Part) { parts = append(parts, more...) }
	s.readMessages()
	s.Discard()
	err := s.Failure()
	if content.N == 0 {
		err = wire.TooLarge("the member", w.maxSize)
	}
	if err != nil {
		markDamaged(parts)
		// The member's error is reported, so what it has done to the message is not.
		isSameFault := func(part container.Part) bool {
			return part.Fate == container.Lost && part.Findings[0].Rule == ruleHTTP.Name
		}
		parts = slices.DeleteFunc(parts, isSameFault)
	}
	w.emit(parts...)
	return err
}
