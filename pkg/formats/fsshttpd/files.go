package fsshttpd

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
)

// A remoteFile is one file on a server, under whatever URLs, and the stores of its partitions.
type remoteFile struct {
	resourceID string
	stores     []*store
	// mergedInto is set once a ResourceID has shown which file its URL stands for.
	mergedInto *remoteFile
}

func (f *remoteFile) current() *remoteFile {
	for f.mergedInto != nil {
		f = f.mergedInto
	}
	return f
}

// A catalogue finds the store for an origin.
type catalogue struct {
	byURL, byResource map[string]*remoteFile
	// unnamed is the file of the messages that do not say which they are about.
	unnamed remoteFile
	stores  []*store
}

var guidPunctuation = strings.NewReplacer("{", "", "}", "", "-", "")

func (c *catalogue) fileOf(origin Origin) *remoteFile {
	if origin.URL == "" && origin.ResourceID == "" {
		return &c.unnamed
	}
	unescaped, _ := url.PathUnescape(origin.URL) // empty if a % in it is no escape
	name := strings.ToLower(cmp.Or(unescaped, origin.URL))
	resource := strings.ToLower(guidPunctuation.Replace(origin.ResourceID))
	file := cmp.Or(c.byURL[name], &remoteFile{}).current()
	if resource != "" && file.resourceID != resource {
		file = c.identify(file, resource)
	}
	if name != "" {
		c.byURL[name] = file
	}
	return file
}

// identify returns the file with a ResourceID. named is the file that had the same URL until now.
func (c *catalogue) identify(named *remoteFile, resource string) *remoteFile {
	known := c.byResource[resource]
	if known == nil {
		known = &remoteFile{resourceID: resource}
		c.byResource[resource] = known
	}
	if named.resourceID == "" { // if it has another, this file has only taken over its URL
		known.stores = append(known.stores, named.stores...)
		named.stores, named.mergedInto = nil, known
	}
	return known
}

func (c *catalogue) store(origin Origin) *store {
	file := c.fileOf(origin)
	for _, s := range file.stores {
		if samePartition(s.partition, origin.Partition) {
			return s
		}
	}
	s := &store{
		catalogue:  c,
		file:       file,
		partition:  origin.Partition,
		elements:   map[id]*held{},
		revisions:  map[id]*fsshttpb.DataElement{},
		mapped:     map[id]id{},
		cells:      map[fsshttpb.CellID]id{},
		assemblies: map[id]*assembly{},
	}
	file.stores = append(file.stores, s)
	c.stores = append(c.stores, s)
	return s
}

func samePartition(a, b *uuid.UUID) bool { return a == b || a != nil && b != nil && *a == *b }

// related lists where things are looked up: the store itself, and then those that may be the same partition of the same
// file, newest first.
func (s *store) related(yield func(*store) bool) {
	if !yield(s) {
		return
	}
	file, unnamed := s.file.current(), &s.catalogue.unnamed
	candidates := [][]*store{file.stores, unnamed.stores}
	if file == unnamed {
		candidates = [][]*store{s.catalogue.stores}
	}
	for _, stores := range candidates {
		for _, other := range slices.Backward(stores) {
			mayBeSame := other.partition == nil || s.partition == nil || *other.partition == *s.partition
			if other != s && mayBeSame && !yield(other) {
				return
			}
		}
	}
}

// held returns the data element of the given ID and type, or nil.
func (s *store) held(elementID id, kind fsshttpb.ElementType) *held {
	if elementID.IsNull() {
		return nil
	}
	for each := range s.related {
		if h := each.elements[elementID]; h != nil && h.kind == kind {
			return h
		}
	}
	return nil
}

// element is [store.held] for the types that always stay in memory.
func (s *store) element(elementID id, kind fsshttpb.ElementType) *fsshttpb.DataElement {
	if h := s.held(elementID, kind); h != nil {
		return h.element
	}
	return nil
}

// revision returns the manifest of a revision; or nil, and the words for what is missing.
func (s *store) revision(revisionID id) (manifest *fsshttpb.DataElement, missing string) {
	var named id
	for each := range s.related {
		mapped := each.mapped[revisionID]
		if e := cmp.Or(s.element(mapped, fsshttpb.RevisionManifest), each.revisions[revisionID]); e != nil {
			return e, ""
		}
		named = cmp.Or(mapped, named)
	}
	if named.IsNull() {
		return nil, "revision " + revisionID.String()
	}
	return nil, fmt.Sprintf("revision manifest %s (revision %s)", named, revisionID)
}
