package fsshttpbcmd

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/show"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

type edgeRow struct {
	fsshttpb.GraphEdge
	Source string `json:"source"`
}

var elementFills = map[fsshttpb.ElementType]string{
	fsshttpb.StorageIndex:     "#ffd9a0",
	fsshttpb.StorageManifest:  "#f6c9d8",
	fsshttpb.CellManifest:     "#fff3b0",
	fsshttpb.RevisionManifest: "#c9e7c0",
	fsshttpb.ObjectGroup:      "#cfe2f7",
	fsshttpb.Blob:             "#ddd0f0",
}

func graphCommand(env *command.Env) *cobra.Command {
	return env.New(command.Spec{
		Use:     "graph [INPUT...]",
		Short:   "Draw index, manifests, revisions and object groups as Graphviz DOT",
		Long:    "Each payload gives one graph. What a message refers to but does not hold is dashed.",
		Example: "  specctl fsshttpb graph download.bin | dot -Tsvg > download.svg",
		Outputs: "dot " + command.RowOutputs,
		Decodes: true,
		Shape:   command.ShapeOf(fsshttpb.Graph{}, edgeRow{}),
		Run:     env.Decode(name, printGraphs),
	})
}

func graphTable(page *render.Page, source string, g fsshttpb.Graph) {
	page.Title("%s: %s, %s", source, wire.Count(len(g.Nodes), "node"), wire.Count(len(g.Edges), "reference"))
	columns := []render.Column{render.Left("FROM"), render.Left("ROLE"), render.Left("TO")}
	show.Table(page, "", columns, g.Edges, func(e fsshttpb.GraphEdge) []string {
		return []string{e.From, e.Role, e.To}
	})
}

func drawGraph(out *render.Graph, g fsshttpb.Graph) {
	for _, node := range g.Nodes {
		// The first part of a GUID and the number tell IDs apart; the node's name has all of it.
		id := strings.TrimPrefix(node.Key, "revision ")
		if guid, value, ok := strings.Cut(id, ":"); ok {
			id = guid[:8] + "…:" + value
		}
		label := show.Words(node.Type.String()) + " " + id
		if !node.Present {
			out.Node(node.Key, "", label+" (not here)")
			continue
		}
		lines := append([]string{label}, elementSummary(node.Element)...)
		out.Node(node.Key, cmp.Or(elementFills[node.Type], "#e0e0e0"), lines...)
	}
	// The index also maps every revision that its cells lead to; drawing those too would bury the chains.
	inChain := map[string]bool{}
	for _, e := range g.Edges {
		inChain[e.To] = inChain[e.To] || isChainLink(e)
	}
	for _, e := range g.Edges {
		if isChainLink(e) {
			out.Edge(e.From, e.To, e.Role)
		} else if e.Role != "revision" || !inChain[e.To] {
			out.Edge(e.From, e.To, "")
		}
	}
}

func isChainLink(e fsshttpb.GraphEdge) bool { return e.Role == "current" || e.Role == "base" }

func elementSummary(e *fsshttpb.DataElement) []string {
	switch {
	case e.Manifest != nil:
		return []string{cmp.Or(e.Manifest.SchemaName, e.Manifest.Schema.String())}
	case e.Group != nil:
		return []string{wire.Count(len(e.Group.Declarations), "object") + ", " + render.ShortSize(uint64(e.Length))}
	case e.Blob != nil:
		return []string{render.ShortSize(uint64(len(e.Blob.Data)))}
	default:
		return nil
	}
}

func printGraphs(env *command.Env, file command.File) error {
	lost := func(part formats.Part) error {
		doc := command.Unread(part, false)
		doc.Data = fsshttpb.Graph{}
		return env.Emit(doc)
	}
	payload := func(part formats.Part, p *fsshttp.Payload) error {
		g := p.Graph()
		row := func(e fsshttpb.GraphEdge) edgeRow { return edgeRow{GraphEdge: e, Source: part.Source} }
		return env.Emit(render.Document{
			Format:   name,
			Source:   part.Source,
			Findings: command.WithoutNotes(part.Findings),
			Data:     g,
			Rows:     render.RowsOf(render.Map(slices.Values(g.Edges), row)),
			Graph:    func(out *render.Graph) { drawGraph(out, g) },
			Table:    func(page *render.Page) { graphTable(page, part.Source, g) },
		})
	}
	return visitor{payload: payload, lost: lost}.visit(file)
}
