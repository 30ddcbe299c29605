package fsshttpb

import "github.com/specctl/specctl/pkg/formats/wire"

// A Node is the data of an object in the tree of a chunked file (MS-FSSHTTPD).
type Node struct {
	Leaf      bool          `json:"leaf"`
	Signature wire.Payload  `json:"signature"`
	DataSize  uint64        `json:"data_size"` // of the file's bytes below the node
	DataHash  *wire.Payload `json:"data_hash,omitzero"`
}

// DecodeNode decodes an object's data as a node, and reports whether it is a whole one.
func DecodeNode(data wire.Payload) (Node, bool) {
	h, whole := peekHeader(data.Data)
	if !whole || h.isEnd || h.kind != typeLeafNode && h.kind != typeIntermediateNode {
		return Node{}, false
	}
	d := newDecoder(data.Data, data.Offset, nil)
	o := d.start(h)
	node := o.readNode()
	o.finish()
	return node, d.faults == 0 && d.err == nil
}

func (o *object) readNode() Node {
	node := Node{Leaf: o.kind == typeLeafNode}
	for c := range o.children {
		switch c.kind {
		case typeNodeSignature:
			node.Signature = c.readNodeDigest()
		case typeNodeSize:
			node.DataSize = c.readNodeSize()
		case typeNodeHash:
			node.DataHash = new(c.readNodeDigest())
		default:
			c.unexpected()
		}
	}
	o.require(typeNodeSize)
	return node
}

func (o *object) readNodeDigest() wire.Payload { return o.binaryItem("data") }

func (o *object) readNodeSize() uint64 { return o.Uint64("data_size") }
