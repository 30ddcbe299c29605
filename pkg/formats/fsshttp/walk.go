package fsshttp

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/specctl/specctl/pkg/formats/container"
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

	files   *conversation // of the inputs that are no captures of their own
	serials int
}

// Items lists the payloads in a container, and its damage, in order. Unrelated traffic is passed over.
func (r *Reader) Items(kind Container, input *io.SectionReader) iter.Seq[Item] {
	return func(yield func(Item) bool) {
		r.parts(kind, input, func(part container.Part) bool {
			item := Item{Place: part.Source, Err: part.Err}
			switch part.Fate {
			case container.PassedOver:
				return true
			case container.Decoded:
				found := part.Value.(rawPayload)
				item.Call, item.Payload = found.call, found.data
			case container.Lost:
				item.Damage = &part.Findings[0]
			default:
			}
			return yield(item)
		})
	}
}

// A rawPayload is the value of a part that has been found, and not yet decoded.
type rawPayload struct {
	call Call
	data []byte
	// damaged is set if a check of its container has failed.
	damaged bool
}

// A walk is one pass over one container. The source of each part is its place in that.
type walk struct {
	*Reader
	maxSize int64
	yield   func(container.Part) bool
	stopped bool

	// waiting, unless nil, takes the parts until it is known whether their container is sound.
	waiting *[]container.Part

	payloads, otherCalls, subRequests int
	encrypted, otherConnections       int
	listed, unlisted                  map[*wire.Rule]int64
}

func (r *Reader) parts(kind Container, in *io.SectionReader, yield func(container.Part) bool) {
	if r.files == nil {
		r.files = &conversation{}
	}
	r.files.nextInput()
	w := &walk{Reader: r, maxSize: cmp.Or(r.MaxSize, container.DefaultMaxSize), yield: yield}
	w.listed, w.unlisted = map[*wire.Rule]int64{}, map[*wire.Rule]int64{}
	switch kind {
	case SAZ:
		w.readSAZ(in)
	case HAR:
		w.readHAR(in)
	case Packets:
		w.readPackets(in)
	case HTTP:
		w.readHTTPFile(in)
	default:
		w.readBareBody(in)
	}
	w.sumUp(kind)
}

func (w *walk) emit(part container.Part) {
	if w.waiting != nil {
		*w.waiting = append(*w.waiting, part)
		return
	}
	w.stopped = w.stopped || !w.yield(part)
}

// holding runs read, and returns the parts that it gave without passing them on.
func (w *walk) holding(read func()) (parts []container.Part) {
	outer := w.waiting
	w.waiting = &parts
	read()
	w.waiting = outer
	return parts
}

// release passes on parts that were held. If their container has failed a check, the payloads are marked.
func (w *walk) release(parts []container.Part, damaged bool) {
	for _, part := range parts {
		if payload, isPayload := part.Value.(rawPayload); isPayload && damaged {
			payload.damaged = true
			part.Value = payload
		}
		w.emit(part)
	}
}

func (w *walk) found(place string, call Call, data []byte) {
	w.payloads++
	w.emit(container.Part{Fate: container.Decoded, Source: place, Value: rawPayload{call: call, data: data}})
}

// passOver accounts for a sub-request or sub-response that has no payload.
func (w *walk) passOver(place string, call Call) {
	if !call.IsResponse {
		w.subRequests++
	}
	w.emit(container.Part{Fate: container.PassedOver, Reason: container.ReasonNoPayload, Source: place, Value: &call})
}

// lose reports damage. Past 100 of one rule it is only counted.
func (w *walk) lose(rule *wire.Rule, place string, offset int64, format string, args ...any) {
	const mostListed = 100
	if w.listed[rule] == mostListed {
		w.unlisted[rule]++
		return
	}
	w.listed[rule]++
	w.emit(decoder.Loss(place, rule.At(offset, 0, format, args...)))
}

func (w *walk) fail(place string, err error) {
	w.emit(container.Part{Fate: container.Failed, Source: place, Err: err})
}

// remark says something of what was passed over, as a warning if a rule is given.
func (w *walk) remark(rule *wire.Rule, place, format string, args ...any) {
	part := decoder.Remark(place, fmt.Sprintf(format, args...))
	if rule != nil {
		part.Findings = []wire.Finding{rule.At(0, 0, "%s", part.What)}
	}
	w.emit(part)
}

// sumUp counts what has had no part of its own.
func (w *walk) sumUp(kind Container) {
	byName := func(a, b *wire.Rule) int { return cmp.Compare(a.Name, b.Name) }
	for _, rule := range slices.SortedFunc(maps.Keys(w.unlisted), byName) {
		rest := rule.At(0, 0, "%d more of this rule are not listed", w.unlisted[rule])
		rest.Omitted = w.unlisted[rule]
		w.emit(decoder.Loss("", rest))
	}
	if w.encrypted > 0 {
		w.remark(ruleEncrypted, "",
			"%s cannot be read: specctl does not decrypt; capture with Fiddler, or export a HAR file",
			wire.Count(w.encrypted, "TLS connection"))
	}
	others := wire.Count(w.otherCalls, "other HTTP call")
	if w.otherConnections > 0 {
		others += " and " + wire.Count(w.otherConnections, "connection") + " without HTTP"
	}
	switch {
	case w.payloads > 0 && w.otherCalls+w.otherConnections > 0:
		w.remark(nil, "", "passed over %s", others)
	case w.payloads > 0:
	case kind == Envelope || kind == MTOM:
		w.remark(nil, "", "this is %s with no FSSHTTPB payload", kind)
	case w.subRequests > 0:
		w.remark(ruleNoPayload, "", "this is %s with no FSSHTTPB payload; passed over %s without one, and %s",
			kind, wire.Count(w.subRequests, "sub-request"), others)
	case w.otherCalls+w.otherConnections == 0:
		w.remark(ruleNoPayload, "", "this is %s with no FSSHTTPB payload, and no HTTP call that can be read", kind)
	default:
		w.remark(ruleNoPayload, "", "this is %s with no FSSHTTPB payload; passed over %s", kind,
			strings.Replace(others, "other ", "", 1))
	}
}

// readAll reads what holds at most the size limit, and is expected to hold about size bytes. On any other
// error it returns what it got.
func (w *walk) readAll(r io.Reader, size int64, what string) ([]byte, error) {
	const step = 1 << 20
	var pieces [][]byte
	var total int64
	for room := min(max(size+1, 512), w.maxSize+1); ; room = min(total, step) {
		piece := make([]byte, room)
		n, err := fill(r, piece)
		pieces = append(pieces, piece[:n:n])
		total += int64(n)
		if total > w.maxSize {
			return nil, wire.TooLarge(what, w.maxSize)
		} else if err == nil {
			continue
		}
		if errors.Is(err, io.EOF) {
			err = nil
		}
		if len(pieces) == 1 {
			return pieces[0], err
		}
		return slices.Concat(pieces...), err
	}
}

// fill is [io.ReadFull], but leaves the reader's error as it is.
func fill(r io.Reader, p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var more int
		more, err = r.Read(p[n:])
		n += more
	}
	return n, err
}
