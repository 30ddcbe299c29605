package fsshttp

import (
	"cmp"
	"io"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/envelope"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/framing"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// An Item is a payload, or damage where payloads may have been.
type Item struct {
	// Place follows the name of the input to say where the item is: "!raw/053_s.txt#8".
	Place string
	Call  Call
	// One of these is set.
	Payload []byte
	Damage  *wire.Finding
	Err     error // a failed read, or a limit
}

// A Reader reads containers. It pairs responses with the requests before them, in the same container
// or the one before. The zero value is ready for use.
type Reader struct {
	// MaxSize limits anything that is held in memory or inflated; zero means 2 GiB.
	MaxSize int64

	files *channel // shared by raw HTTP files and bare bodies, so that one can answer another
	// unfinished is a packet capture that goes on in the next input.
	unfinished *capture
	serials    int
}

// serial returns a new number, for a call, an exchange, a connection or a capture.
func (r *Reader) serial() int {
	r.serials++
	return r.serials
}

// Items lists the payloads in a container, and its damage, in order. Unrelated traffic is passed over.
func (r *Reader) Items(kind Container, input *io.SectionReader) iter.Seq[Item] {
	return func(yield func(Item) bool) {
		r.parts(source{kind: kind, data: input}, func(part container.Part) bool {
			item := Item{Place: part.Source, Err: part.Err}
			switch part.Fate {
			case container.PassedOver:
				return true
			case container.Decoded:
				item.Call, item.Payload = part.Value.(*Payload).Call, part.Bytes
			case container.Lost:
				item.Damage = &part.Findings[0]
			default:
			}
			return yield(item)
		})
	}
}

// A source is one container to read.
type source struct {
	kind Container
	name string
	data *io.SectionReader
	// next, if set, is the file after a packet capture, in which that may go on.
	next io.Reader
}

// A walk is one pass over one container, or over the files of one ring buffer.
type walk struct {
	*Reader
	source
	maxSize int64
	yield   func(container.Part) bool
	stopped bool

	// calls counts the sub-requests without a payload, and otherCalls the HTTP calls that are not ours.
	payloads, calls, otherCalls int
	encrypted, otherConnections int
	unreadPackets               int
	// otherFaults counts those in traffic that is not ours, and firstOtherFault is the one that the note quotes.
	otherFaults     int
	firstOtherFault container.Part
	// losses counts the findings of each rule.
	losses map[string]*lossCount
}

type lossCount struct {
	first wire.Finding
	count int64
}

// parts yields every part of a container, also those that are passed over.
func (r *Reader) parts(s source, yield func(container.Part) bool) {
	if c := r.unfinished; c != nil {
		r.unfinished, c.source, c.yield = nil, s, yield
		c.readFile()
		return
	}
	w := &walk{Reader: r, source: s, maxSize: cmp.Or(r.MaxSize, container.DefaultMaxSize), yield: yield}
	w.losses = map[string]*lossCount{}
	r.files = cmp.Or(r.files, &channel{})
	r.files.nextInput()
	switch s.kind {
	case Packets:
		newCapture(w).readFile() // it sums up after its last file
		return
	case SAZ:
		w.readSAZ()
	case HAR:
		w.readHAR()
	case HTTP:
		w.readHTTPFile()
	default:
		w.readBareBody()
	}
	w.sumUp()
}

func (w *walk) framing(medium framing.Medium, size int64) framing.Options {
	return framing.Options{Medium: medium, Size: size, Limit: w.maxSize, IsPlain: envelope.MayHoldPayloads}
}

// mostListed is how many losses of one rule get a part of their own.
const mostListed = 100

// appendFew appends losses until there are more than will be listed, so that junk cannot fill the memory.
func appendFew(losses []container.Part, more ...container.Part) []container.Part {
	if len(losses) > mostListed {
		return losses
	}
	return append(losses, more...)
}

// emit passes parts on, and counts them.
func (w *walk) emit(parts ...container.Part) {
	for _, part := range parts {
		switch {
		case part.Fate == container.Decoded:
			w.payloads++
		case part.Reason == container.ReasonNoPayload && !part.Value.(*Call).IsResponse:
			w.calls++
		case part.Fate == container.Lost && !w.countLoss(part.Findings[0]):
			continue
		}
		w.stopped = w.stopped || !w.yield(part)
	}
}

// countLoss reports whether the loss is still to be listed.
func (w *walk) countLoss(f wire.Finding) bool {
	tally := cmp.Or(w.losses[f.Rule], &lossCount{first: f})
	w.losses[f.Rule] = tally
	tally.count++
	return tally.count <= mostListed
}

// countOtherFaults counts faults in traffic that is not ours. Together they get one note.
func (w *walk) countOtherFaults(faults ...container.Part) {
	if w.otherFaults == 0 && len(faults) > 0 {
		w.firstOtherFault = faults[0]
	}
	w.otherFaults += len(faults)
}

// sumUp reports the totals of what has not been listed one by one.
func (w *walk) sumUp() {
	for _, rule := range slices.Sorted(maps.Keys(w.losses)) {
		if tally := w.losses[rule]; tally.count > mostListed {
			rest := tally.first
			rest.Offset, rest.Omitted = 0, tally.count-mostListed
			rest.Message = wire.Count(rest.Omitted, "more finding") + " of this rule are not listed"
			w.stopped = w.stopped || !w.yield(decoder.Loss(w.name, rest))
		}
	}
	if first := w.firstOtherFault; w.otherFaults > 0 {
		w.emit(remark(ruleOtherTraffic, first.Source, "other traffic has %s, the first of them here: %s",
			wire.Count(w.otherFaults, "fault"), first.Findings[0].Message))
	}
	if w.encrypted > 0 && w.kind != Packets {
		w.emit(remark(ruleEncrypted, w.name, "%s cannot be read; decrypt the packet capture that it came from",
			wire.Count(w.encrypted, "TLS connection")))
	}
	w.sumUpOthers()
}

// sumUpOthers says what has been passed over, and whether that was all.
func (w *walk) sumUpOthers() {
	var others []string
	if w.calls > 0 && w.payloads == 0 {
		others = append(others, wire.Count(w.calls, "sub-request")+" without one")
	}
	if w.otherCalls > 0 {
		others = append(others, wire.Count(w.otherCalls, "other HTTP call"))
	}
	if w.otherConnections > 0 {
		others = append(others, wire.Count(w.otherConnections, "connection")+" without HTTP")
	}
	isBody := w.kind == Envelope || w.kind == MTOM
	switch passed := "passed over " + strings.Join(others, " and "); {
	case isBody || w.payloads > 0 && others == nil:
	case w.payloads > 0:
		w.emit(decoder.Remark(w.name, passed))
	case others != nil:
		w.emit(remark(ruleNoPayload, w.name, "%s; %s", w.noPayload(), passed))
	case w.encrypted+w.unreadPackets > 0:
		w.emit(remark(ruleNoPayload, w.name, "%s in what can be read", w.noPayload()))
	default:
		w.emit(remark(ruleNoPayload, w.name, "%s, and no HTTP call that can be read", w.noPayload()))
	}
}

func (w *walk) noPayload() string { return "this is " + string(w.kind) + " with no FSSHTTPB payload" }
