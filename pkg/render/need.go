package render

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/itchyny/gojq"
)

// A need is the part of a JSON value that a jq expression can look at. Nil stands for a value that is not needed at
// all, and the zero value for none of its members or items. Leaving out the rest keeps a small question about a large
// document small.
type need struct {
	keys map[string]*need
	// each is what is needed of every item or member.
	each *need
}

// everything is the need of a whole value. It is known by its address.
var everything = &need{}

func (n *need) union(other *need) *need {
	switch {
	case n == nil || other == everything:
		return other
	case other == nil || n == everything:
		return n
	}
	both := &need{keys: map[string]*need{}, each: n.each.union(other.each)}
	maps.Copy(both.keys, n.keys)
	for key, inner := range other.keys {
		both.keys[key] = n.keys[key].union(inner)
	}
	return both
}

// member returns what is needed of an object's member.
func (n *need) member(key string) *need { return n.keys[key].union(n.each) }

// item returns what is needed of each item of an array. Its length is always kept.
func (n *need) item() *need {
	if n == everything {
		return everything
	}
	return cmp.Or(n.each, &need{})
}

// needOf returns what a query needs of its input, given what is needed of its output. Whatever it does not
// understand needs everything.
func needOf(q *gojq.Query, out *need) *need {
	switch {
	case len(q.FuncDefs) > 0, len(q.Imports) > 0, len(q.Patterns) > 0:
		return everything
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
		return needOf(q.Left, everything).union(needOf(q.Right, everything))
	default:
		return everything
	}
}

func needOfTerm(t *gojq.Term, out *need) *need {
	for _, suffix := range slices.Backward(t.SuffixList) {
		if suffix.Iter {
			out = &need{each: out}
		} else if suffix.Index != nil {
			if out = needOfIndex(suffix.Index, out); out == everything {
				return everything // the index may itself read the input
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
		return everything
	}
}

func needOfAll(queries []*gojq.Query) *need {
	all := &need{}
	for _, q := range queries {
		all = all.union(needOf(q, everything))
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
		return everything
	case index.IsSlice:
		return &need{each: out.item()}
	default:
		return &need{each: out}
	}
}

func needOfObject(object *gojq.Object) *need {
	all := &need{}
	for _, member := range object.KeyVals {
		switch {
		case member.Key == "" || strings.HasPrefix(member.Key, "$"):
			return everything
		case member.Val == nil:
			all = all.union(&need{keys: map[string]*need{member.Key: everything}})
		default:
			all = all.union(needOf(member.Val, everything))
		}
	}
	return all
}

func needOfCall(call *gojq.Func, out *need) *need {
	switch fmt.Sprintf("%s/%d", call.Name, len(call.Args)) {
	case "length/0", "keys/0":
		return &need{each: &need{}}
	case "select/1":
		return out.union(needOf(call.Args[0], everything))
	case "map/1":
		return &need{each: needOf(call.Args[0], out.item())}
	default:
		return everything
	}
}
