package fsshttp

import (
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/specctl/specctl/pkg/formats/internal/archive"
	"github.com/specctl/specctl/pkg/formats/textenc"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// sessionOf returns the number of the Fiddler session that a member belongs to, and which of its files
// it is: c.txt is the request, s.txt the response, m.xml the times, and w.txt a WebSocket's messages.
func sessionOf(name string) (number uint64, side string, ok bool) {
	digits, side, _ := strings.Cut(name[strings.LastIndexAny(name, `/\`)+1:], "_")
	number, err := strconv.ParseUint(digits, 10, 64)
	return number, side, err == nil && slices.Contains([]string{"c.txt", "s.txt", "m.xml", "w.txt"}, side)
}

// isSessionMember reports whether a ZIP member lies where Fiddler keeps its sessions.
func isSessionMember(name string) bool {
	_, _, ok := sessionOf(name)
	return ok && (strings.HasPrefix(name, "raw/") || strings.HasPrefix(name, `raw\`))
}

// A session is the members of one call.
type session struct {
	requests, responses []archive.Member // one of each, unless names are repeated
	times               *archive.Member
}

func (w *walk) readSAZ(in *io.SectionReader) {
	z, err := archive.OpenZIP(in, in.Size())
	if err != nil {
		w.fail("", err)
		return
	}
	for _, fault := range z.Faults {
		w.lose(ruleArchive, "", fault.Offset, "%s", fault.Message)
	}
	sessions := map[uint64]*session{}
	for _, m := range z.Members {
		number, side, ok := sessionOf(m.Name)
		if !ok || !strings.HasPrefix(m.Name, "raw") {
			continue // the walk over the archive lists it
		}
		if sessions[number] == nil {
			sessions[number] = &session{}
		}
		switch s := sessions[number]; side {
		case "c.txt":
			s.requests = append(s.requests, m)
		case "s.txt":
			s.responses = append(s.responses, m)
		case "m.xml":
			s.times = &m
		}
	}
	for _, number := range slices.Sorted(maps.Keys(sessions)) {
		s, c := sessions[number], &conversation{}
		at := w.sessionTime(s.times)
		for _, m := range slices.Concat(s.requests, s.responses) {
			if !w.stopped {
				w.readMember(m, c, at)
			}
		}
	}
}

// sessionTime returns when the client began its request, or nil.
func (w *walk) sessionTime(m *archive.Member) *time.Time {
	if m == nil || m.Seal() != nil {
		return nil
	}
	text, err := w.readAll(m.Open(), 4<<10, "the member")
	if err != nil {
		w.memberFailed(*m, err)
		return nil
	}
	var metadata struct {
		Timers struct {
			Began string `xml:"ClientBeginRequest,attr"`
		} `xml:"SessionTimers"`
	}
	_ = textenc.NewXMLDecoder(textenc.Decode(text)).Decode(&metadata) // without it, the time is unknown
	return parseTime(metadata.Timers.Began)
}

// parseTime returns nil for text that is no time with a zone, or is .NET's default.
func parseTime(text string) *time.Time {
	t, err := time.Parse(time.RFC3339Nano, text)
	if t = t.UTC(); err != nil || t.Year() <= 1 || t.Year() > 9999 {
		return nil
	}
	return &t
}

func (w *walk) memberFailed(m archive.Member, err error) {
	if archive.IsDamage(err) {
		w.lose(ruleArchive, "!"+m.Name, m.Offset, "the member is damaged: %v", err)
	} else {
		w.fail("!"+m.Name, err)
	}
}

// readMember reads one message to its end, where its CRC is, before it passes on anything of it.
func (w *walk) readMember(m archive.Member, c *conversation, at *time.Time) {
	place := "!" + m.Name
	if m.Size > uint64(w.maxSize) {
		w.fail(place, wire.TooLarge("the member", w.maxSize))
		return
	} else if seal := m.Seal(); seal != nil {
		w.lose(ruleArchive, place, m.Offset, "this is a member of %s; %s", seal.What, seal.WayOut)
		return
	}
	content := &io.LimitedReader{R: m.Open(), N: w.maxSize + 1}
	s := &stream{walk: w, cursor: cursor{source: content}, medium: inSession, conversation: c, size: int64(m.Size)}
	s.locate = func(int) (string, *time.Time, int) { return place, at, 0 }
	parts := w.holding(func() {
		s.readMessages()
		answersOther := len(c.pending) > 0 && !c.pending[0].related
		if s.unexplained > 0 && (s.suspect || !answersOther) {
			w.lose(ruleHTTP, place, 0, "it is not an HTTP message")
		}
	})
	w.release(parts, s.failure() != nil)
	if content.N == 0 {
		w.fail(place, wire.TooLarge("the member", w.maxSize))
	} else if err := s.failure(); err != nil {
		w.memberFailed(m, err)
	}
}
