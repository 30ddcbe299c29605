// Package formats lists the formats, and detects and carves over that list.
package formats

import (
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/formats/xssk"
)

// HeadSize is how much of an input [Detect] wants to see.
const HeadSize = 64 << 10

// All returns the formats, in the order in which they are tried: those with no magic number last.
func All() []wire.Format {
	return []wire.Format{
		hrl.Format(),
		fsvca.Format(),
		xssk.Format(),
		fsshttpb.Format(),
		negentropy.Format(),
	}
}

// Detect returns the name of the format that head is the start of, and a phrase that says what it
// is; or two empty strings. whole tells whether the input ends with head.
func Detect(head []byte, whole bool) (format, what string) {
	for _, f := range All() {
		if what := f.Identify(head, whole); what != "" {
			return f.Name, what
		}
	}
	return "", ""
}
