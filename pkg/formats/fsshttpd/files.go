package fsshttpd

import (
	"cmp"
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
	s := newStore(file, origin.Partition)
	file.stores = append(file.stores, s)
	c.stores = append(c.stores, s)
	return s
}

func samePartition(a, b *uuid.UUID) bool { return a == b || a != nil && b != nil && *a == *b }

// A view looks things up in its own store, and then in those that may be the same partition of the same file, newest first.
type view struct {
	*catalogue
	own *store
}

func (v view) all(yield func(*store) bool) {
	if !yield(v.own) {
		return
	}
	file := v.own.file.current()
	candidates := [][]*store{file.stores, v.unnamed.stores}
	if file == &v.unnamed {
		candidates = [][]*store{v.stores}
	}
	for _, stores := range candidates {
		for _, s := range slices.Backward(stores) {
			mayBeSame := s.partition == nil || v.own.partition == nil || *s.partition == *v.own.partition
			if s != v.own && mayBeSame && !yield(s) {
				return
			}
		}
	}
}

// held returns the data element of the given ID and type, or nil.
func (v view) held(elementID id, kind fsshttpb.ElementType) *held {
	if elementID.IsNull() {
		return nil
	}
	for s := range v.all {
		if h := s.elements[elementID]; h != nil && h.kind == kind {
			return h
		}
	}
	return nil
}

// element is [view.held] for the types that always stay in memory.
func (v view) element(elementID id, kind fsshttpb.ElementType) *fsshttpb.DataElement {
	if h := v.held(elementID, kind); h != nil {
		return h.element
	}
	return nil
}

// revision returns the manifest of a revision; or nil, and the ID of the manifest if an index has named it.
func (v view) revision(revisionID id) (*fsshttpb.DataElement, id) {
	var named id
	for s := range v.all {
		if mapped := s.mapped[revisionID]; !mapped.IsNull() {
			if e := v.element(mapped, fsshttpb.RevisionManifest); e != nil {
				return e, mapped
			}
			named = mapped
		}
		if e := s.revisions[revisionID]; e != nil {
			return e, e.ID
		}
	}
	return nil, named
}
