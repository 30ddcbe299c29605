package fsshttpbcmd

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type messageData struct {
	*fsshttpb.Message
	fsshttp.Call
	PartitionName string `json:"partition_name,omitzero"`
	// Editors are there if the message brings an editors table.
	Editors []fsshttpd.Editor `json:"editors,omitzero"`
	// PageTitles are there for a OneNote file. Listing them reads its pages.
	PageTitles   render.List[string]               `json:"page_titles,omitzero"`
	DataElements render.List[fsshttpb.DataElement] `json:"data_elements"`
}

type objectRow struct {
	fsshttpb.StreamObject
	// Details are the fields of the object's body, as name=value.
	Details []string `json:"fields"`
	Source  string   `json:"source"`
}

// The kinds of the documents that have no payload.
const (
	kindUnreadable fsshttpb.Kind = "unreadable" // damage to a capture
	kindRefusal    fsshttpb.Kind = "refusal"
)

var ruleRefused = wire.NewRule("fsshttp.refused", wire.Note, "MS-FSSHTTP 2.2.5.4",
	"The envelope of a response says that the server refused a sub-request, and has no payload for it.")

func decodeCommand(env *command.Env, shape command.Shape) *cobra.Command {
	return env.New(command.Spec{
		Use:   "decode [INPUT...]",
		Short: "Decode messages, OneNote packages and caches, bare or inside captures",
		Long: `Reads requests, responses, bare stream objects, OneNote files from OneDrive or SharePoint, and
Office Document Cache files; and finds payloads in SOAP, WOPI, MTOM, raw HTTP, Fiddler .saz, HAR,
pcap and pcapng. The table of a large message, a OneNote file, a cache or a capture is a summary; --depth or
--full gives the tree. In JSON each payload is one document. Header values are never printed.`,
		Example: `  specctl fsshttpb decode query.bin
  specctl fsshttpb decode capture.saz --jq '[.source, .data.kind, .data.partition_name]'`,
		Outputs: command.ByteOutputs,
		Decodes: true,
		Shape:   shape,
		Run:     env.Decode(name, printMessages),
	})
}

// A printer prints the documents of one file.
type printer struct {
	*command.Env
	validates bool
	small     int // the most stream objects of a message that is shown whole
	editors   *editorsReader
}

func printMessages(env *command.Env, file command.File) error {
	p := printer{Env: env, validates: file.Validates(), small: smallMessage, editors: newEditorsReader(env.Flags.MaxSize)}
	defer p.editors.rebuilder.Close()
	if env.Summarizes() && !p.validates {
		return p.overview(file)
	}
	return visitor{payload: p.payload, lost: p.lost, call: p.refusal}.visit(file)
}

func (pr printer) lost(part formats.Part) error {
	doc := command.Unread(part, pr.validates)
	doc.Data = messageData{Message: &fsshttpb.Message{Kind: kindUnreadable}}
	return pr.Emit(doc)
}

func newMessageData(m *fsshttpb.Message, call fsshttp.Call) messageData {
	data := messageData{Message: m, Call: call}
	if call.Partition != nil {
		data.PartitionName = fsshttpb.PartitionName(*call.Partition)
	}
	return data
}

func isRefusal(call *fsshttp.Call) bool { return call.ErrorCode != "" && !call.IsSkipped() }

func refusalFinding(call *fsshttp.Call) wire.Finding {
	return ruleRefused.At(0, 0, "the server refused this sub-request: %s", call.ErrorCode)
}

// refusal prints a refusal that no payload states.
func (pr printer) refusal(part formats.Part, call *fsshttp.Call) error {
	if !isRefusal(call) || pr.validates {
		return nil
	}
	data := newMessageData(&fsshttpb.Message{Kind: kindRefusal}, *call)
	return pr.Emit(render.Document{
		Format:   name,
		Source:   part.Source,
		Findings: []wire.Finding{refusalFinding(call)},
		Data:     data,
		Fields:   func(wire.Sink) {},
		Table: func(page *render.Page) {
			page.Title("%s: a refusal in the envelope, with no payload", part.Source)
			data.callFacts(page)
		},
	})
}

func (pr printer) payload(part formats.Part, p *fsshttp.Payload) error {
	data := newMessageData(p.Message, p.Call)
	data.Editors = pr.editors.of(part.Source, p)
	data.DataElements = render.Ahead(p.DataElements())
	if p.Kind == fsshttpb.KindOneNote && p.Packaging != nil {
		data.PageTitles = func(yield func(string) bool) {
			titles := render.Map(slices.Values(p.Section().Pages), func(page *onenote.Page) string { return page.Title })
			titles(yield)
		}
	}
	details := detailer{message: p.Message, wholePayloads: pr.Flags.Full, everyField: true}
	row := func(o fsshttpb.StreamObject) objectRow {
		return objectRow{StreamObject: o, Details: details.of(o), Source: part.Source}
	}
	return pr.Emit(render.Document{
		Format:   name,
		Source:   part.Source,
		Findings: part.Findings,
		Verdict:  pr.validates,
		Data:     data,
		Rows:     render.RowsOf(render.Map(p.StreamObjects(), row)),
		Table:    func(page *render.Page) { data.table(page, part.Source, p, pr) },
		Fields:   func(sink wire.Sink) { onenote.Describe(p.Message, sink) },
		Bytes:    render.BytesAt(p.Bytes(), p.Offset),
	})
}
