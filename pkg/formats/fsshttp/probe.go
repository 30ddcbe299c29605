package fsshttp

import (
	"bytes"
	"regexp"
	"sync"

	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/envelope"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/framing"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/onestore"
)

func probe(s *input.Sample) decoder.Answer {
	if kind := containerOf(s.Bytes, s.Text); kind != "" && kind != SAZ { // a SAZ file is known by its directory, through OwnsMember
		if isSurely(kind, s.Text) {
			isOtherHTTP := kind == HTTP && s.Whole && !envelope.NamesEnvelope(s.Text) // so other formats may search it too
			return decoder.Answer{Rank: decoder.Sure, What: string(kind), Shares: isOtherHTTP}
		}
		return decoder.Answer{Rank: decoder.Maybe, What: string(kind)}
	}
	if s.IsText() || onestore.Matches(s.Bytes) {
		return decoder.Answer{}
	}
	if what := fsshttpb.Format().Identify(s.Bytes, s.Whole); what != "" {
		return decoder.Answer{Rank: decoder.Sure, What: what}
	}
	switch {
	case startsInStream(s.Bytes):
		return decoder.Answer{Rank: decoder.Sure}
	case fsshttpb.Detect(s.Bytes) != "":
		return decoder.Answer{Rank: decoder.Faint}
	default:
		return decoder.Answer{}
	}
}

// isSurely tells a container from text that only opens like one: a to-do list like a request, a settings file
// like a HAR, a page's front matter like a MIME boundary, or a schema like an envelope.
func isSurely(kind Container, text []byte) bool {
	switch kind {
	case HTTP:
		line, _, _ := bytes.Cut(bytes.TrimSpace(text), []byte("\n"))
		return startLine().Match(line) || envelope.ShowsTrace(text)
	case MTOM:
		return envelope.ShowsTrace(text) || envelopeTag().Match(text) || bytes.Contains(text, []byte("application/xop+xml"))
	case Envelope:
		return envelopeTag().Match(text)
	case HAR:
		return harOpening().Match(text)
	default:
		return true
	}
}

var (
	startLine   = lazyRegexp(`^HTTP/\d(?:\.\d)? \d{3}|^\S+ \S+ HTTP/\d`)
	envelopeTag = lazyRegexp(`<(?:\w+:)?(?:Sub(?:Request|Response)(?:Data[\s>]|\s[^>]*SubRequestToken=)|` +
		`(?:Request|Response)(?:Version\s[^>]*Version=|Collection\s[^>]*(?:CorrelationId|WebUrl|xmlns)=))`)
	// Most exporters write log.version first. Those that sort their keys are known by log.creator or by an entry.
	harOpening = lazyRegexp(`^\s*\{\s*"log"\s*:\s*\{(?:\s*"version"\s*:\s*"1\.[12]"\s*(?:,\s*(?:"?$|"[cbpe_])|$)|` +
		`(?s:.*)"(?:creator"\s*:\s*\{|startedDateTime"|entries"\s*:\s*\[\s*(?:\]|\{\s*"(?:request|response)")))`)
)

func lazyRegexp(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

// startsInStream reports whether head starts in the middle of an HTTP message, and goes on with a cell storage call.
func startsInStream(head []byte) bool {
	start := framing.FindStartLine(head)
	return start > 0 && bytes.Contains(head[start:], []byte(` SubRequestToken="`))
}
