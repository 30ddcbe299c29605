package nostr

import (
	"bytes"

	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/textenc"
)

const aLog = "a log of Negentropy messages"

// probe is never sure: a message has no magic number, and any text may quote a frame.
func probe(s *input.Sample) decoder.Answer {
	if s.IsText() {
		switch rank := transcriptRank(s.Text); {
		case hasFrame(s.Text):
			return decoder.Answer{Rank: decoder.Maybe, What: aLog}
		case rank != decoder.No && (s.Whole || rank == decoder.Maybe):
			return decoder.Answer{Rank: rank, What: aLog}
		case !s.Whole: // the first frame may come after the sample
			return decoder.Answer{Rank: decoder.Maybe, What: aLog, Marks: []string{`"` + Open, `"` + Message}}
		}
	}
	switch {
	case !negentropy.Matches(s.Bytes) || isText(s):
		return decoder.Answer{}
	case negentropy.Format().Identify(s.Bytes, s.Whole) != "":
		return decoder.Answer{Rank: decoder.Maybe, What: "a Negentropy message"}
	default:
		return decoder.Answer{Rank: decoder.Faint}
	}
}

// isText is stricter than the sample with a short input: a binary message may have just one control character.
func isText(s *input.Sample) bool {
	const short = 64
	return s.IsText() && (len(s.Bytes) > short || hasFrame(s.Text) || textenc.IsText(s.Text))
}

func hasFrame(text []byte) bool {
	start := frameStart(text, "NEG-")
	return start >= 0 && !bytes.Contains(text[:start], []byte("  |")) // not the text column of a dump
}

// transcriptRank looks for a line of a transcript, or of the reference's protocol. A setting such as "server 6379"
// opens alike and is only faint: a maybe needs the hex of a whole range, or "msg" before it.
func transcriptRank(text []byte) (rank decoder.Rank) {
	const shortestRange = len("61000000")
	for line := range bytes.Lines(text) {
		if bytes.IndexByte(line, '6') < 0 { // a quick test, since every line of every text is probed
			continue
		}
		word, rest := firstWord(line)
		if !carriesMessage(word) || !bytes.HasPrefix(rest, []byte("6")) {
			continue
		}
		rank = decoder.Faint
		isHex := len(bytes.Trim(rest, "0123456789abcdefABCDEF")) == 0
		if isHex && bytes.HasPrefix(rest, []byte("61")) && (len(rest) >= shortestRange || word == "msg") {
			return decoder.Maybe
		}
	}
	return rank
}
