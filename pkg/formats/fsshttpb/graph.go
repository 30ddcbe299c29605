package fsshttpb

// A Graph shows how the data elements of a message refer to one another.
type Graph struct {
	Nodes []GraphNode `json:"nodes"`
	Edges []GraphEdge `json:"edges"`
}

// A GraphNode is a data element, or something absent that one refers to.
type GraphNode struct {
	// Key is unique in the graph: an element's ID, or "revision " and the ID of an absent revision.
	Key     string       `json:"key"`
	Type    ElementType  `json:"type"`
	Present bool         `json:"present"`
	Element *DataElement `json:"-"` // nil unless present
}

// A GraphEdge is a reference between the nodes with two keys.
type GraphEdge struct {
	From string `json:"from"`
	To   string `json:"to"`
	// Role is manifest, cell, revision, current, base, group or blob.
	Role string `json:"role"`
}

// A reference leads from a data element to another, by its ID or by that of the revision it holds.
type reference struct {
	role       string
	id         ExtendedGUID
	expected   ElementType
	isRevision bool
}

// references lists what e refers to, null IDs apart.
func (e *DataElement) references() (all []reference) {
	add := func(role string, id ExtendedGUID, expected ElementType, isRevision bool) {
		if !id.IsNull() {
			all = append(all, reference{role, id, expected, isRevision})
		}
	}
	switch {
	case e.Index != nil:
		for _, m := range e.Index.ManifestMappings {
			add("manifest", m.ElementID, StorageManifest, false)
		}
		for _, m := range e.Index.CellMappings {
			add("cell", m.ElementID, CellManifest, false)
		}
		for _, m := range e.Index.RevisionMappings {
			add("revision", m.ElementID, RevisionManifest, false)
		}
	case e.Cell != nil:
		add("current", e.Cell.CurrentRevision, RevisionManifest, true)
	case e.Revision != nil:
		add("base", e.Revision.BaseRevisionID, RevisionManifest, true)
		for _, id := range e.Revision.ObjectGroups {
			add("group", id, ObjectGroup, false)
		}
	case e.Group != nil:
		for _, d := range e.Group.Data {
			if d.BlobID != nil {
				add("blob", *d.BlobID, Blob, false)
			}
		}
	}
	return all
}

// Graph returns the references from the storage index down to object groups and BLOBs.
func (m *Message) Graph() Graph {
	var g Graph
	drawn := map[string]bool{}
	revisions := map[ExtendedGUID]ExtendedGUID{}
	for e := range m.DataElements() {
		if key := e.ID.String(); !drawn[key] {
			drawn[key] = true
			g.Nodes = append(g.Nodes, GraphNode{key, e.Type, true, &e})
		}
		if e.Revision != nil {
			revisions[e.Revision.RevisionID] = e.ID
		}
	}
	joined := map[GraphEdge]bool{}
	for _, node := range g.Nodes {
		for _, ref := range node.Element.references() {
			key := ref.id.String()
			if id, held := revisions[ref.id]; ref.isRevision && held {
				key = id.String()
			} else if ref.isRevision {
				key = "revision " + key
			}
			if !drawn[key] {
				drawn[key] = true
				g.Nodes = append(g.Nodes, GraphNode{Key: key, Type: ref.expected})
			}
			if edge := (GraphEdge{node.Key, key, ref.role}); !joined[edge] {
				joined[edge] = true
				g.Edges = append(g.Edges, edge)
			}
		}
	}
	return g
}
