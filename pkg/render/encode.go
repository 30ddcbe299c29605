package render

import (
	"cmp"
	"encoding"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// shortPayload is the length up to which a payload's bytes are always shown.
const shortPayload = 32

// An encoder writes structs as encoding/json would, by their tags (with "omitzero" the only option)
// and their marshalers, but with this program's conventions: a [List] is streamed, an empty list is
// [], an integer above 2^53-1 is a string, and a payload is its place. encoding/json can do none of
// these from outside a type. Each type is looked at once, and gives a function that appends it.
type encoder struct {
	buffer []byte
	out    io.Writer // if set, takes the buffer whenever it has grown large
	err    error
	full   bool
	indent bool
	depth  int
	plans  map[reflect.Type]*plan

	// need is what a jq filter reads of the value at hand. The rest is still run through unneeded, if that is set,
	// since a command may do its work, and meet its findings, only as a list is read.
	need     *need
	unneeded *encoder
	// limit, unless it is zero, is the most that the buffer may hold.
	limit int64
}

// A plan appends a value of one type to the buffer.
type plan func(reflect.Value)

// A jsonAppender writes what its MarshalJSON does, without allocating.
type jsonAppender interface{ AppendJSON([]byte) []byte }

func (e *encoder) planFor(t reflect.Type) *plan {
	if e.plans[t] == nil {
		e.plans[t] = new(plan) // known before it is made, for types that contain themselves
		*e.plans[t] = e.makePlan(t)
	}
	return e.plans[t]
}

// encode starts the buffer anew with what is needed of v.
func (e *encoder) encode(v reflect.Value, need *need) error {
	e.buffer, e.err = e.buffer[:0], nil
	e.need = need
	e.value(v)
	return e.err
}

func (e *encoder) value(v reflect.Value) {
	if !v.IsValid() {
		e.buffer = append(e.buffer, "null"...)
		return
	}
	(*e.planFor(v.Type()))(v)
}

// as returns v as a T. Going by its address spares a copy.
func as[T any](v reflect.Value) T {
	if v.CanAddr() {
		v = v.Addr()
	}
	return v.Interface().(T)
}

func (e *encoder) makePlan(t reflect.Type) plan {
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Pointer:
		return e.pointer(t)
	case t.Kind() == reflect.Interface:
		return func(v reflect.Value) { e.value(v.Elem()) }
	case t == reflect.TypeFor[wire.Payload]():
		return func(v reflect.Value) { e.payload(v.Field(0).Int(), v.Field(1).Bytes()) }
	case t.Implements(reflect.TypeFor[lister]()):
		item := e.planFor(zero.Interface().(lister).itemType())
		return func(v reflect.Value) { e.array(item, as[lister](v).values) }
	case t == reflect.TypeFor[time.Time]():
		return func(v reflect.Value) {
			text, err := as[encoding.TextAppender](v).AppendText(append(e.buffer, '"'))
			e.buffer, e.err = text, cmp.Or(e.err, err)
			e.buffer = append(e.buffer, '"')
		}
	case t.Implements(reflect.TypeFor[jsonAppender]()):
		return func(v reflect.Value) { e.buffer = as[jsonAppender](v).AppendJSON(e.buffer) }
	case t.Implements(reflect.TypeFor[json.Marshaler]()):
		return func(v reflect.Value) {
			text, err := as[json.Marshaler](v).MarshalJSON()
			e.buffer, e.err = append(e.buffer, text...), cmp.Or(e.err, err)
		}
	case t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return func(v reflect.Value) {
			text, err := as[encoding.TextMarshaler](v).MarshalText()
			e.buffer, e.err = appendQuoted(e.buffer, string(text)), cmp.Or(e.err, err)
		}
	case t.Kind() == reflect.Struct:
		return e.object(t)
	case t.Kind() == reflect.Slice:
		return e.slice(t)
	case t.Kind() == reflect.String:
		return func(v reflect.Value) { e.buffer = appendQuoted(e.buffer, v.String()) }
	case t.Kind() == reflect.Bool:
		return func(v reflect.Value) { e.buffer = strconv.AppendBool(e.buffer, v.Bool()) }
	case zero.CanInt():
		return func(v reflect.Value) { e.buffer = appendInt(e.buffer, v.Int()) }
	case zero.CanUint():
		return func(v reflect.Value) { e.buffer = appendUint(e.buffer, v.Uint()) }
	case zero.CanFloat():
		return func(v reflect.Value) { e.buffer = strconv.AppendFloat(e.buffer, v.Float(), 'f', -1, 64) }
	default:
		return func(reflect.Value) { e.err = fmt.Errorf("a %s cannot be written as JSON", t) }
	}
}

func (e *encoder) pointer(t reflect.Type) plan {
	target := e.planFor(t.Elem())
	return func(v reflect.Value) {
		if v.IsNil() {
			e.buffer = append(e.buffer, "null"...)
		} else {
			(*target)(v.Elem())
		}
	}
}

func (e *encoder) slice(t reflect.Type) plan {
	item := e.planFor(t.Elem())
	return func(v reflect.Value) {
		e.open('[')
		need := e.need.item()
		for i := 0; i < v.Len() && e.err == nil; i++ {
			e.next()
			e.need = need
			(*item)(v.Index(i))
		}
		e.close('[', ']')
	}
}

func (e *encoder) array(item *plan, values func(func(reflect.Value) bool)) {
	e.open('[')
	need := e.need.item()
	for v := range values {
		e.next()
		e.need = need
		(*item)(v)
		if e.err != nil {
			break
		}
	}
	e.close('[', ']')
}

// A member is a field of a struct, or of one that is embedded in it.
type member struct {
	key      string
	label    string // the key as it is written
	index    []int
	omitZero bool
	kind     reflect.Type
}

func membersOf(t reflect.Type, path []int) (members []member) {
	for field := range t.Fields() {
		key, option, _ := strings.Cut(field.Tag.Get("json"), ",")
		index, embedded := append(slices.Clip(path), field.Index...), field.Type
		if embedded.Kind() == reflect.Pointer {
			embedded = embedded.Elem()
		}
		if field.Anonymous && key == "" {
			members = append(members, membersOf(embedded, index)...)
		} else if key = cmp.Or(key, field.Name); field.IsExported() && key != "-" {
			members = append(members, member{key, strconv.Quote(key) + ":", index, option == "omitzero", field.Type})
		}
	}
	return members
}

// in returns the member's value in v, and whether it is to be written.
func (m *member) in(v reflect.Value) (reflect.Value, bool) {
	v, err := v.FieldByIndexErr(m.index) // it fails at an embedded pointer that is nil
	return v, err == nil && (!m.omitZero || !v.IsZero())
}

func (e *encoder) object(t reflect.Type) plan {
	members := membersOf(t, nil)
	plans := make([]*plan, len(members))
	return func(v reflect.Value) {
		e.open('{')
		need := e.need
		for i := range members {
			if value, written := members[i].in(v); written && (need == everything || e.narrow(need, members[i].key, value)) {
				if plans[i] == nil { // most of a large type is never met
					plans[i] = e.planFor(members[i].kind)
				}
				e.key(members[i].label)
				(*plans[i])(value)
			}
		}
		e.close('{', '}')
	}
}

// narrow prepares for a member, and reports whether it is needed.
func (e *encoder) narrow(outer *need, key string, value reflect.Value) bool {
	e.need = outer.member(key)
	mayHoldList := value.Kind() >= reflect.Func && value.Kind() != reflect.String // the kinds before Func include the numbers
	if e.need == nil && e.unneeded != nil && mayHoldList {
		e.unneeded.value(value)
		e.unneeded.flush()
	}
	return e.need != nil
}

func (e *encoder) payload(offset int64, data []byte) {
	e.open('{')
	e.key(`"offset":`)
	e.buffer = appendInt(e.buffer, offset)
	e.key(`"length":`)
	e.buffer = appendInt(e.buffer, int64(len(data)))
	if e.full || len(data) <= shortPayload {
		e.key(`"hex":`)
		e.buffer = append(e.buffer, '"')
		for ; len(data) > chunkSize; data = data[chunkSize:] {
			e.buffer = hex.AppendEncode(e.buffer, data[:chunkSize])
			e.drain()
		}
		e.buffer = append(hex.AppendEncode(e.buffer, data), '"')
	}
	e.close('{', '}')
}

func (e *encoder) open(bracket byte) { e.buffer, e.depth = append(e.buffer, bracket), e.depth+1 }

// next starts a member or an item. No value ends with an opening bracket, so one there means that it is the first.
func (e *encoder) next() {
	if last := e.buffer[len(e.buffer)-1]; last != '{' && last != '[' {
		e.drain()
		e.buffer = append(e.buffer, ',')
	}
	e.newLine()
}

func (e *encoder) key(label string) {
	e.next()
	e.buffer = append(e.buffer, label...)
	if e.indent {
		e.buffer = append(e.buffer, ' ')
	}
}

func (e *encoder) close(opening, closing byte) {
	e.depth--
	if e.buffer[len(e.buffer)-1] != opening {
		e.newLine()
	}
	e.buffer = append(e.buffer, closing)
}

func (e *encoder) newLine() {
	if e.indent {
		e.buffer = appendSpaces(append(e.buffer, '\n'), 2*e.depth)
	}
}

// drain writes out a large buffer. One that must be held whole, for a filter, is checked against the limit.
func (e *encoder) drain() {
	if len(e.buffer) >= 64<<10 && e.out != nil {
		e.flush()
	} else if e.limit > 0 && int64(len(e.buffer)) > e.limit && e.err == nil {
		e.err = fmt.Errorf("%w: %w", ErrFilterLimit, wire.TooLarge("what it would hold in memory", e.limit))
	}
}

func (e *encoder) flush() {
	if e.err == nil {
		_, e.err = e.out.Write(e.buffer)
	}
	e.buffer = e.buffer[:0]
}
