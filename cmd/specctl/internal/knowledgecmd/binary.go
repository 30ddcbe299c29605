package knowledgecmd

import (
	"fmt"
	"iter"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/inventory"
	"github.com/specctl/specctl/cmd/specctl/internal/knowledgeio"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type blobFacts struct {
	Kind          fsvca.Kind `json:"kind"`
	Length        int64      `json:"length"`
	HasSizePrefix bool       `json:"has_size_prefix"`
}

type knowledgeData struct {
	blobFacts
	*fsvca.Knowledge
}

type batchData struct {
	blobFacts
	*fsvca.ChangeInformation
}

type tickRow struct {
	LowerBound knowledge.ID `json:"lower_bound"`
	knowledge.Element
	Source string `json:"source"`
}

func binaryDecodeCommand(env *command.Env, format command.Format) *cobra.Command {
	return env.New(command.Spec{
		Use:   "decode [INPUT...]",
		Short: "Decode binary knowledge, change batches, and the stores that hold them",
		Long: "A store (filesync.metadata or .sdf) gives one document for each blob in it, stale copies included.\n" +
			"In text, such as the output of a query, each value gives one.",
		Example: `  specctl fsvca decode laptop.fsvca
  specctl fsvca decode changes.fsvca -o csv
  specctl fsvca decode server.sdf --jq .source`,
		Outputs: command.ByteOutputs,
		Decodes: true,
		Shape:   format.Shape,
		Run:     env.Decode(knowledgeio.Binary, format.Print),
	})
}

// unreadBlob is the data of a blob that is outside the specification, or of a store's that are not whole.
type unreadBlob struct {
	Kind   string `json:"kind"`
	Offset int64  `json:"offset"`
}

// printBlobs prints a file's blobs, or a summary of a store's. One legend keeps R1 the same replica in every store of a run.
func (l *legend) printBlobs(env *command.Env, file command.File) error {
	var store storeView
	isSummarized := env.Summarizes() && !file.Validates()
	err := file.Each(func(part formats.Part) error {
		switch {
		case isSummarized && (part.Fate == container.Lost || part.Source != file.Source):
			store.add(part)
			return nil
		case part.Fate == container.Lost:
			return printRemnants(env, part, file.Validates())
		}
		doc := blobDocument(part)
		doc.Verdict = file.Validates()
		return env.Emit(doc)
	})
	if err != nil || store.blobs+len(store.findings) == 0 {
		return err
	}
	return env.Emit(render.Document{
		Format:   knowledgeio.Binary,
		Source:   file.Source,
		Findings: store.findings,
		Table:    func(p *render.Page) { store.table(p, file.Source, l) },
	})
}

// printStore prints the ticks of a file that holds several blobs.
func (l *legend) printStore(env *command.Env, file command.File) error {
	var store storeView
	err := file.Each(func(part formats.Part) error {
		if part.Source != file.Source {
			store.add(part)
		}
		return nil
	})
	if err != nil || store.blobs == 0 {
		return err
	}
	return env.Emit(render.Document{Source: file.Source, Table: func(p *render.Page) { store.table(p, file.Source, l) }})
}

// printRemnants warns of what a store leaves out. A blob in a form outside MS-FSVCA may be sound, so it gets a document.
func printRemnants(env *command.Env, part formats.Part, validates bool) error {
	for _, f := range part.Findings {
		if f.Rule != fsvca.RuleNotRead {
			env.Warn(part.Source, []wire.Finding{f})
			continue
		}
		doc := unreadDocument(part.Input.At(f.Offset), unreadBlob{Kind: "unread", Offset: f.Offset})
		doc.Findings, doc.Verdict = []wire.Finding{f}, validates
		if err := env.Emit(doc); err != nil {
			return err
		}
	}
	return nil
}

func unreadDocument(source string, data unreadBlob) render.Document {
	return render.Document{
		Format: knowledgeio.Binary,
		Source: source,
		Data:   data,
		Fields: func(wire.Sink) {},
		Table:  func(p *render.Page) { p.Title("%s: %s", source, outsideWords) },
	}
}

const outsideWords = "Sync Framework data in a form outside MS-FSVCA, not decoded"

func blobDocument(part formats.Part) render.Document {
	blob := part.Value.(*fsvca.Blob)
	doc := unreadDocument(part.Source, unreadBlob{Kind: string(blob.Kind), Offset: blob.Offset})
	doc.Findings, doc.Fields, doc.Bytes = part.Findings, blob.Describe, render.BytesAt(blob.Bytes(), blob.Offset)
	if blob.IsOutside() {
		return doc
	}
	facts := blobFacts{Kind: blob.Kind, Length: blob.Length, HasSizePrefix: blob.HasSizePrefix}
	if blob.Kind == fsvca.KindKnowledge {
		data := knowledgeData{blobFacts: facts, Knowledge: blob.Knowledge}
		doc.Data = data
		doc.Rows = render.RowsOf(tickRows(blob.Knowledge, part.Source))
		doc.Table = func(p *render.Page) { data.table(p, part.Source) }
	} else {
		data := batchData{blobFacts: facts, ChangeInformation: blob.Changes}
		doc.Data = data
		doc.Rows = knowledgeio.ChangeRows(data.Changes, part.Source)
		doc.Table = func(p *render.Page) { data.table(p, part.Source) }
	}
	return doc
}

func tickRows(k *fsvca.Knowledge, source string) iter.Seq[tickRow] {
	return func(yield func(tickRow) bool) {
		for _, r := range k.Ranges {
			for _, e := range r.ClockVector {
				if !yield(tickRow{LowerBound: r.LowerBound, Element: e, Source: source}) {
					return
				}
			}
		}
	}
}

func summarizeBlobs(file formats.Part, parts iter.Seq[formats.Part]) inventory.Summary {
	summary := inventory.Summary{Kind: "store"}
	blobs, replicas := 0, map[knowledge.ID]bool{}
	for part := range parts {
		blobs++
		blob := part.Value.(*fsvca.Blob)
		switch isInStore := part.Source != file.Source; {
		case isInStore && blob.Knowledge != nil:
			for _, r := range blob.Knowledge.Replicas {
				replicas[r.ID] = true
			}
		case isInStore:
		case blob.IsOutside():
			summary.Text = outsideWords
		case blob.Knowledge != nil:
			summary.Text = knowledgeWords(blob.Knowledge)
		default:
			summary.Text = batchWords(blob.Changes)
		}
	}
	if summary.Text == "" {
		summary.Text = fmt.Sprintf("%s of %s, in %s", wire.Count(blobs, "knowledge"), wire.Count(len(replicas), "replica"), file.What)
	}
	return summary
}
