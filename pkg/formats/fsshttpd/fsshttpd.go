// Package fsshttpd rebuilds the files inside FSSHTTPB data elements (MS-FSSHTTPD): documents,
// OneNote attachments, and the table of who is editing.
//
// Make a [Rebuilder] with [NewRebuilder], give it each message with [Rebuilder.Add], and end with [Rebuilder.Finish].
// Saves and later downloads are deltas, so it merges messages in order, and keeps files and partitions apart.
package fsshttpd

import (
	"crypto/sha256"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

var (
	ruleIncomplete = wire.NewRule("fsshttpd.incomplete", wire.Error, "MS-FSSHTTPD 2",
		"A document needs data elements or objects that no input holds. It is not written.")
	ruleNoContent = wire.NewRule("fsshttpd.no-content", wire.Note, "MS-FSSHTTPD 2",
		"A message or cache names a version but holds none of it: nothing had changed, or the cache has lost it.")
	ruleOtherSchema = wire.NewRule("fsshttpd.other-schema", wire.Note, "MS-FSSHTTPD 2",
		"The storage is not a chunked file, so it holds no document. Its BLOBs are still written.")
	ruleRefusedSave = wire.NewRule("fsshttpd.refused-save", wire.Note, "MS-FSSHTTPB 2.2.3.1",
		"The server answered a save with an error. Its version is still written, as the client had it.")
	ruleCycle = wire.NewRule("fsshttpd.cycle", wire.Error, "MS-FSSHTTPD 2",
		"A node contains itself, or a revision is its own base.")
	ruleNode = wire.NewRule("fsshttpd.node", wire.Error, "MS-FSSHTTPD 2",
		"An object has references, but its data is no node.")
	ruleNodeSize = wire.NewRule("fsshttpd.node-size", wire.Error, "MS-FSSHTTPD 2",
		"The bytes below a node are not as many as it declares. If they are more, nothing is written.")
	ruleLimit = wire.NewRule("fsshttpd.limit", wire.Error, "MS-FSSHTTPD 2",
		"A document is larger than the size limit, or its nodes nest more than 256 deep. It is not written.")
	ruleFragments = wire.NewRule("fsshttpd.fragments", wire.Error, "MS-FSSHTTPB 2.2.1.12.7",
		"Fragments leave a gap, contradict each other, or do not form a data element.")
	ruleZIP = wire.NewRule("fsshttpd.zip-crc", wire.Error, "MS-FSSHTTPD 2",
		"A rebuilt ZIP file cannot be read, or a member fails its CRC.")
	ruleZIPUnread = wire.NewRule("fsshttpd.zip-unchecked", wire.Note, "MS-FSSHTTPD 2",
		"A ZIP file's CRCs were not checked: it is encrypted, oddly compressed, or inflates past the size limit.")
	ruleNoDocument = wire.NewRule("fsshttpd.no-document", wire.Error, "MS-FSSHTTPD 2.3",
		"A chunked file or a save has no root from which a document could be rebuilt.")
	ruleLacking = wire.NewRule("fsshttpd.outside-object", wire.Note, "MS-FSSHTTPD 2.2",
		"A node refers to an object that no message so far has held, as in a delta.")
	ruleTreeShape = wire.NewRule("fsshttpd.tree-shape", wire.Warning, "MS-FSSHTTPD 2.2",
		"A node has cell references, or an intermediate node refers straight to data.")
	ruleStray = wire.NewRule("fsshttpd.stray-node", wire.Error, "MS-FSSHTTPD 2.2",
		"A revision brings a node that none of its roots leads to, so a reference or an ID is damaged.")
	ruleSignature = wire.NewRule("fsshttpd.signature", wire.Error, "MS-FSSHTTPD 2.4",
		"A chunk's bytes contradict the signature of its leaf node.")
	ruleElementHash = wire.NewRule("fsshttpd.element-hash", wire.Error, "MS-FSSHTTPB 3.1.4.2",
		"A document is built from an object group that contradicts its data element hash.")
	ruleZIPHeader = wire.NewRule("fsshttpd.zip-header", wire.Error, "MS-FSSHTTPD 2.4.1",
		"A rebuilt ZIP file's directory and its local headers contradict each other.")
	ruleCopies = wire.NewRule("fsshttpd.conflicting-copies", wire.Error, "MS-FSSHTTPB 2.2.1.12",
		"A message or cache holds two different object groups under one ID. The one that passes the checks is used.")
	ruleWrappedXML = wire.NewRule("fsshttpd.wrapped-xml", wire.Error, "MS-FSSHTTPB 2.2.3.1.2.1",
		"The editors table, or other compressed XML, cannot be inflated or parsed.")
)

// Kind says what a rebuilt file is.
type Kind string

// The kinds of file.
const (
	Document Kind = "document"
	Blob     Kind = "blob"     // an attachment or picture
	Editors  Kind = "editors"  // the editors table, as XML
	Locks    Kind = "locks"    // Word's co-authoring locks, as XML
	Metadata Kind = "metadata" // the content of any other partition, or other compressed XML
)

// An Origin says where a message came from. All but Source may be unknown.
type Origin struct {
	Source string
	URL    string
	// ResourceID names the file whatever its URL.
	ResourceID string
	Time       *time.Time
	// Damaged is set if a check of the message's container has failed.
	Damaged   bool
	Partition *uuid.UUID
}

// A File is a rebuilt file.
type File struct {
	Kind Kind
	// Extension comes from the content, and includes the dot.
	Extension string
	Data      []byte
	SHA256    [sha256.Size]byte
	Origin    Origin
	// Revision is null for a BLOB, which has the ID of its data element instead.
	Revision, Element fsshttpb.ExtendedGUID
	// Offset is that of the sub-request, sub-response or element that names it, in its message.
	Offset int64
	// The outcomes of the checks are nil where there was nothing to check. ContainerOK is never true.
	SizesOK, CRCsOK, DirectoryOK, SignaturesOK, HashesOK, ContainerOK *bool
	// Unchecked counts the bytes that no hash, signature or CRC covers.
	Unchecked int64
	Editors   []Editor
	// Properties are what an Office document says of itself, or nil.
	Properties *Properties
}

// Sound reports whether every check that was made passed.
func (f File) Sound() bool {
	checks := []*bool{f.SizesOK, f.CRCsOK, f.DirectoryOK, f.SignaturesOK, f.HashesOK, f.ContainerOK}
	return !slices.ContainsFunc(checks, func(ok *bool) bool { return ok != nil && !*ok })
}

// record adds the outcome of one more check to those of its kind.
func record(outcome **bool, ok bool) { *outcome = new(ok && (*outcome == nil || **outcome)) }
