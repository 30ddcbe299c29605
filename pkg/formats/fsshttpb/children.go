package fsshttpb

import "slices"

// The three common shapes of a compound object.

// onlyChild reads an object that must hold one child of the given type, and nothing else.
func onlyChild[T any](o *object, kind objectType, read func(*object) T) (value T) {
	for c := range o.children {
		if c.kind == kind {
			value = read(c)
		} else {
			c.unexpected()
		}
	}
	o.require(kind)
	return value
}

// childrenOf reads an object that is a list of children of the given types.
func childrenOf[T any](o *object, read func(*object) T, kinds ...objectType) (items []T) {
	for c := range o.children {
		if slices.Contains(kinds, c.kind) {
			items = append(items, read(c))
		} else {
			c.unexpected()
		}
	}
	return items
}

// A composite is a value that several objects fill in. readPart reports whether the object is one of those.
type composite interface{ readPart(*object) bool }

// readParts reads an object whose children fill in one value.
func (o *object) readParts(value composite) {
	for c := range o.children {
		if !value.readPart(c) {
			c.unexpected()
		}
	}
}
