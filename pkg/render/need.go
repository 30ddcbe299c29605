package render

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/itchyny/gojq"
)

// A need is the part of a JSON value that a jq expression can look at. Nil stands for all of it, and the
// zero value for none of its members or items. Leaving out the rest keeps a small question about a large
// document small.
type need struct {
	keys map[string]*need
	// each, if hasEach is set, is what is needed of every item or member.
	each    *need
	hasEach bool
}

func ofEach(inner *need) *need { return &need{each: inner, hasEach: true} }

func (n *need) union(other *need) *need {
	if n == nil || other == nil {
		return nil
	}
	both := &need{keys: map[string]*need{}, each: n.each, hasEach: n.hasEach || other.hasEach}
	if !n.hasEach {
		both.each = other.each
	} else if other.hasEach {
		both.each = n.each.union(other.each)
	}
	maps.Copy(both.keys, n.keys)
	for key, inner := range other.keys {
		if own, found := n.keys[key]; found {
			inner = own.union(inner)
		}
		both.keys[key] = inner
	}
	return both
}

// member returns what is needed of an object's member, and whether anything is.
func (n *need) member(key string) (*need, bool) {
	inner, found := n.keys[key]
	switch {
	case found && n.hasEach:
		return inner.union(n.each), true
	case found:
		return inner, true
	default:
		return n.each, n.hasEach
	}
}

// item returns what is needed of each item of an array. Its length is always kept.
func (n *need) item() *need {
	switch {
	case n == nil:
		return nil
	case n.hasEach:
		return n.each
	default:
		return &need{}
	}
}

// needOf returns what a query needs of its input, given what is needed of its output. Whatever it does not
// understand needs everything.
func needOf(q *gojq.Query, out *need) *need {
	switch {
	case len(q.FuncDefs) > 0, len(q.Imports) > 0, len(q.Patterns) > 0:
		return nil
	case q.Term != nil:
		return needOfTerm(q.Term, out)
	}
	switch q.Op {
	case gojq.OpPipe:
		return needOf(q.Left, needOf(q.Right, out))
	case gojq.OpComma:
		return needOf(q.Left, out).union(needOf(q.Right, out))
	case gojq.OpAdd, gojq.OpSub, gojq.OpMul, gojq.OpDiv, gojq.OpMod, gojq.OpEq, gojq.OpNe, gojq.OpGt, gojq.OpLt,
		gojq.OpGe, gojq.OpLe, gojq.OpAnd, gojq.OpOr, gojq.OpAlt:
		return needOf(q.Left, nil).union(needOf(q.Right, nil))
	default:
		return nil
	}
}

func needOfTerm(t *gojq.Term, out *need) *need {
	for _, suffix := range slices.Backward(t.SuffixList) {
		if suffix.Iter {
			out = ofEach(out)
		} else if suffix.Index != nil {
			if out = needOfIndex(suffix.Index, out); out == nil {
				return nil // the index may itself read the input
			}
		}
	}
	switch t.Type {
	case gojq.TermTypeIdentity:
		return out
	case gojq.TermTypeIndex:
		return needOfIndex(t.Index, out)
	case gojq.TermTypeQuery:
		return needOf(t.Query, out)
	case gojq.TermTypeNull, gojq.TermTypeTrue, gojq.TermTypeFalse, gojq.TermTypeNumber:
		return &need{}
	case gojq.TermTypeString:
		return needOfAll(t.Str.Queries)
	case gojq.TermTypeArray:
		if t.Array.Query == nil {
			return &need{}
		}
		return needOf(t.Array.Query, out.item())
	case gojq.TermTypeObject:
		return needOfObject(t.Object)
	case gojq.TermTypeFunc:
		return needOfCall(t.Func, out)
	default:
		return nil
	}
}

func needOfAll(queries []*gojq.Query) *need {
	all := &need{}
	for _, q := range queries {
		all = all.union(needOf(q, nil))
	}
	return all
}

func needOfIndex(index *gojq.Index, out *need) *need {
	isNumber := func(q *gojq.Query) bool {
		return q == nil || strings.Trim(q.String(), "-0123456789") == ""
	}
	switch {
	case index.Name != "":
		return &need{keys: map[string]*need{index.Name: out}}
	case index.Str != nil && index.Str.Queries == nil:
		return &need{keys: map[string]*need{index.Str.Str: out}}
	case index.Str != nil || !isNumber(index.Start) || !isNumber(index.End):
		return nil
	case index.IsSlice:
		return ofEach(out.item())
	default:
		return ofEach(out)
	}
}

func needOfObject(object *gojq.Object) *need {
	all := &need{}
	for _, member := range object.KeyVals {
		switch {
		case member.Key == "" || strings.HasPrefix(member.Key, "$"):
			return nil
		case member.Val == nil:
			all = all.union(&need{keys: map[string]*need{member.Key: nil}})
		default:
			all = all.union(needOf(member.Val, nil))
		}
	}
	return all
}

func needOfCall(call *gojq.Func, out *need) *need {
	switch fmt.Sprintf("%s/%d", call.Name, len(call.Args)) {
	case "length/0", "keys/0":
		return ofEach(&need{})
	case "select/1":
		return out.union(needOf(call.Args[0], nil))
	case "map/1":
		return ofEach(needOf(call.Args[0], out.item()))
	default:
		return nil
	}
}
