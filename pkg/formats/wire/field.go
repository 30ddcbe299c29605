package wire

import (
	"encoding/hex"
	"strconv"
	"time"
)

// Kind says which members of a [Value] hold it, and how it is best shown.
type Kind uint8

// The kinds of value.
const (
	KindNull    Kind = iota
	KindUint         // Uint, shown in decimal
	KindHex          // Uint, shown in hexadecimal
	KindInt          // Uint, as two's complement
	KindBool         // Uint is 0 or 1
	KindSymbol       // Text made by the decoder: a GUID, a time
	KindText         // Text taken from the input, and so not to be trusted
	KindName         // Text is the name of the number in Uint
	KindBytes        // Bytes
	KindPayload      // opaque bytes that stay in the input
	KindZeros        // a payload known to hold only zeros
)

// A Value is what a field holds. It is a struct, not an interface, so that making one never allocates.
type Value struct {
	Kind  Kind
	Uint  uint64
	Text  string
	Bytes []byte
}

// Uint returns the value of an unsigned integer.
func Uint(n uint64) Value { return Value{Kind: KindUint, Uint: n} }

// Symbol returns the value of an identifier that the decoder has put into words.
func Symbol(text string) Value { return Value{Kind: KindSymbol, Text: text} }

// Time returns the value of an instant.
func Time(t time.Time) Value { return Symbol(t.UTC().Format(time.RFC3339Nano)) }

// String returns the value as a person reads it. Text from the input is quoted; a payload is empty.
func (v Value) String() string {
	switch v.Kind {
	case KindNull:
		return "null"
	case KindUint:
		return strconv.FormatUint(v.Uint, 10)
	case KindHex:
		return "0x" + strconv.FormatUint(v.Uint, 16)
	case KindInt:
		return strconv.FormatInt(int64(v.Uint), 10)
	case KindBool:
		return strconv.FormatBool(v.Uint != 0)
	case KindText:
		return strconv.Quote(v.Text)
	case KindBytes:
		return hex.EncodeToString(v.Bytes)
	default:
		return v.Text
	}
}

// A Field is one named value and the bytes that hold it.
type Field struct {
	Name           string
	Offset, Length int64
	// BitLength is not zero for a bit field. Offset and Length are then those of the whole integer
	// that holds it, and BitOffset counts from that integer's least significant bit.
	BitOffset, BitLength int
	Value                Value
	Meaning              string
}

// IsPayload reports whether the field's value is its bytes in the input.
func (f Field) IsPayload() bool { return f.Value.Kind == KindPayload || f.Value.Kind == KindZeros }

// NoIndex is the index of a group that is not an item of a list.
const NoIndex = -1

// A Sink is told the fields of a decoded thing in the order of their offsets. Together they cover
// every byte of it.
type Sink interface {
	Enter(name string, index int)
	Field(Field)
	Leave()
}

// A Payload is a run of opaque bytes. Data shares the memory of the input.
type Payload struct {
	Offset int64
	Data   []byte
}

// Hex is a short run of bytes that is written as lower-case hexadecimal.
type Hex []byte

// MarshalText implements [encoding.TextMarshaler].
func (h Hex) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h), nil }

// Names gives the snake_case names of an enumeration.
type Names map[uint64]string

// Value returns the name of n, or the bare number if it has none.
func (names Names) Value(n uint64) Value {
	if name, ok := names[n]; ok {
		return Value{Kind: KindName, Uint: n, Text: name}
	}
	return Uint(n)
}

// JSON returns the name of n as a JSON string, or the bare number if it has none.
func (names Names) JSON(n uint64) []byte {
	switch name, ok := names[n]; {
	case ok:
		return []byte(`"` + name + `"`)
	case n > MaxExactInteger:
		return strconv.AppendQuote(nil, strconv.FormatUint(n, 10))
	default:
		return strconv.AppendUint(nil, n, 10)
	}
}

// MaxExactInteger is the largest integer that JavaScript and jq 1.6 keep exactly.
const MaxExactInteger = 1<<53 - 1

// An Unfolder is a sink that can show the fields inside a payload, which other sinks get whole.
type Unfolder interface {
	Unfold(payload Field, describe func(Sink))
}

// Unfold gives sink a payload that decode can tell the fields of.
func Unfold(sink Sink, payload Field, decode func(*Trace)) {
	if unfolder, ok := sink.(Unfolder); ok {
		unfolder.Unfold(payload, func(inner Sink) { Describe(inner, decode) })
	} else {
		sink.Field(payload)
	}
}
