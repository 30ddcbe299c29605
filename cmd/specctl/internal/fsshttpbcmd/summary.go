package fsshttpbcmd

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/specctl/specctl/cmd/specctl/internal/inventory"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttp/timeline"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var documentNames = map[string]string{
	".docx": "Word document", ".docm": "Word document",
	".xlsx": "Excel workbook", ".xlsm": "Excel workbook", ".xlsb": "Excel workbook",
	".pptx": "PowerPoint presentation", ".pptm": "PowerPoint presentation",
	".vsdx": "Visio drawing", ".pdf": "PDF file", ".txt": "text file",
}

// contents counts the distinct files that messages hold.
type contents struct {
	seen map[[sha256.Size]byte]bool
	// documents are in the order in which each first appears.
	documents   []documentKey
	versions    map[documentKey]int
	attachments int
	hasEditors  bool
}

type documentKey struct{ url, extension string }

func (c *contents) add(f fsshttpd.File) {
	if c.seen[f.SHA256] {
		return
	}
	c.seen[f.SHA256] = true
	switch f.Kind {
	case fsshttpd.Document:
		key := documentKey{url: strings.ToLower(cmp.Or(f.Origin.ResourceID, f.Origin.URL)), extension: f.Extension}
		if c.versions[key] == 0 {
			c.documents = append(c.documents, key)
		}
		c.versions[key]++
	case fsshttpd.Blob:
		c.attachments++
	case fsshttpd.Editors:
		c.hasEditors = true
	default:
	}
}

func versionWords(count int, extension string) string {
	noun := cmp.Or(documentNames[extension], "file")
	one := "a " + noun
	if strings.HasPrefix(noun, "E") {
		one = "an " + noun
	}
	if count == 1 {
		return one
	}
	return fmt.Sprintf("%d versions of %s", count, one)
}

func (c *contents) words() (words []string) {
	const mostNamed = 3
	total := 0
	for _, d := range c.documents {
		words = append(words, versionWords(c.versions[d], d.extension))
		total += c.versions[d]
	}
	if len(words) > mostNamed {
		words = []string{fmt.Sprintf("%d versions of %d documents", total, len(words))}
	}
	if c.attachments > 0 {
		words = append(words, wire.Count(c.attachments, "attachment"))
	}
	if c.hasEditors {
		words = append(words, "a list of editors")
	}
	return words
}

func summarize(file formats.Part, parts iter.Seq[formats.Part]) inventory.Summary {
	held := contents{seen: map[[sha256.Size]byte]bool{}, versions: map[documentKey]int{}}
	messages, what, cachedURL := 0, "", ""
	var section *onenote.Section
	for part := range parts {
		p := part.Value.(*fsshttp.Payload)
		for _, f := range p.Files {
			held.add(f)
		}
		messages++
		if part.Source == file.Source {
			what, section = messageWords(p.Message), p.Section()
			if p.Kind == fsshttpb.KindCache {
				cachedURL = p.Call.URL
			}
		}
	}
	if section != nil {
		words := append([]string{"a OneNote " + show.SectionSummary(section)}, held.words()...)
		return inventory.Summary{Text: strings.Join(words, "; ")}
	} else if what == "" {
		what = fmt.Sprintf("%s with %s", file.What, wire.Count(messages, "payload"))
	}
	if words := held.words(); len(words) > 0 {
		what = strings.Join(words, ", ") + ", in " + what
	}
	if cachedURL != "" {
		what += " of " + cachedURL
	}
	return inventory.Summary{Kind: "capture", Text: what}
}

func messageWords(m *fsshttpb.Message) string {
	var operations []string
	for _, s := range m.SubRequests {
		operations = append(operations, show.Words(timeline.OperationName(s.Type)))
	}
	for _, s := range m.SubResponses {
		word := show.Words(timeline.OperationName(s.Type))
		if s.Failed {
			word += " refused"
		}
		operations = append(operations, word)
	}
	switch {
	case m.Error != nil:
		return "a response that failed with " + m.Error.String()
	case len(operations) > 0 && m.Kind != fsshttpb.KindObjects:
		return fmt.Sprintf("a %s (%s)", m.Kind, strings.Join(slices.Compact(operations), ", "))
	case m.Kind == fsshttpb.KindOneNote:
		return "a OneNote file"
	case m.Kind == fsshttpb.KindCache:
		return "an Office Document Cache"
	case m.Kind == fsshttpb.KindObjects:
		return wire.Count(m.StreamObjectCount, "bare stream object")
	default:
		return "a " + string(m.Kind) + " (no operation)"
	}
}
