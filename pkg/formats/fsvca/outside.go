package fsvca

import (
	"fmt"
	"io"

	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleOutside = wire.NewRule("fsvca.outside-specification", wire.Error, "MS-FSVCA 1.3",
		"Sync Framework also writes forms that MS-FSVCA does not describe. This is one, or damage; it is not decoded.")
	ruleNotRead = wire.NewRule("fsvca.not-read", wire.Warning, "MS-FSVCA 1.3",
		"A store or an image holds a knowledge or a batch in a form outside MS-FSVCA, which is not read.")
)

// RuleNotRead names the finding for a blob in a store that is in a form outside the specification.
const RuleNotRead = "fsvca.not-read"

// depart reports that the field last read shows a form outside the specification, and stops reading.
func depart(r *wire.Reader, format string, args ...any) {
	if !r.Failed() {
		r.Flag(ruleOutside, "%s: this is a form of Sync Framework's that MS-FSVCA does not describe, or else damage, "+
			"so it is not decoded", fmt.Sprintf(format, args...))
		r.Stop()
	}
}

// IsOutside reports whether the blob departs from the specification. Only its kind is then known.
func (b *Blob) IsOutside() bool { return departure(&b.trace) != nil }

// departure returns the finding that [depart] has made, or nil.
func departure(trace *wire.Trace) *wire.Finding {
	for _, f := range trace.Findings() {
		if f.Rule == ruleOutside.Name {
			return &f
		}
	}
	return nil
}

// How the other forms start, as far as they agree with the specification: up to the format of replica IDs.
const (
	version3Magic = "\x00\x00\x00\x03\x00\x00\x00\x00\x00\x00\x00\x05\x00\x00\x10"
	version4Magic = "\x00\x00\x00\x04\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x05"
	noKeyMapMagic = "\x00\x00\x00\x05\x00\x00\x00\x00\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x18"
)

func outsideSignatures() []wire.Signature {
	const kind = string(KindKnowledge)
	return []wire.Signature{
		{Kind: kind, Magic: version3Magic, Explain: explain},
		{Kind: kind, Magic: version4Magic, Explain: explain},
		{Kind: kind, Magic: noKeyMapMagic, Explain: explain},
		{Kind: kind, Magic: version3Magic, MagicOffset: 12, Prefix: "\x00\x00\x00\x00\x00\x00\x00\x03", Explain: explain},
	}
}

// explain is the [wire.Signature.Explain] of every blob.
func explain(r io.ReaderAt, start int64) *wire.Finding {
	data := make([]byte, 32<<10)
	n, _ := wire.ReadAt(r, data, start) // the carver sees a failed read for itself
	if old := oldVersion(data[:n]); old != 0 {
		return new(ruleNotRead.At(start, 0,
			"a knowledge or batch of version %d is not read: only version 5 has a specification", old))
	}
	if blob, err := Decode(data[:n], start); err == nil && blob.IsOutside() {
		return new(ruleNotRead.At(start, 0, "a %s is not read: %s", blob.Kind, departure(&blob.trace).Message))
	}
	return nil
}
