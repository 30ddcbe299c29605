package main

import (
	"cmp"
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// A schema is the part of JSON Schema 2020-12 that the output needs.
type schema struct {
	Dialect     string             `json:"$schema,omitempty"`
	Title       string             `json:"title,omitempty"`
	Description string             `json:"description,omitempty"`
	Ref         string             `json:"$ref,omitempty"`
	Type        any                `json:"type,omitempty"` // a name, or a list of them
	Pattern     string             `json:"pattern,omitempty"`
	Format      string             `json:"format,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	AnyOf       []*schema          `json:"anyOf,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	Definitions map[string]*schema `json:"$defs,omitempty"`
}

const (
	dialect     = "https://json-schema.org/draft/2020-12/schema"
	guidPattern = "[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"
)

var (
	text         = &schema{Type: "string"}
	integer      = &schema{Type: "integer"}
	largeInteger = &schema{Type: []string{"integer", "string"}, Pattern: "^[0-9]+$"}
	hexText      = &schema{Type: "string", Pattern: "^([0-9a-f]{2})*$"}
	guidAndValue = &schema{Type: []string{"string", "null"}, Pattern: "^" + guidPattern + ":[0-9]+$"}
	payload      = &schema{
		Type:       "object",
		Properties: map[string]*schema{"offset": integer, "length": integer, "hex": hexText},
		Required:   []string{"offset", "length"},
	}

	// special are the types that are not written as their Go kind suggests, or that have fixed values.
	special = map[reflect.Type]*schema{
		reflect.TypeFor[time.Time]():             {Type: "string", Format: "date-time"},
		reflect.TypeFor[uuid.UUID]():             {Type: "string", Pattern: "^" + guidPattern + "$"},
		reflect.TypeFor[fsshttpb.ExtendedGUID](): guidAndValue,
		reflect.TypeFor[fsshttpb.SerialNumber](): guidAndValue,
		reflect.TypeFor[wire.Payload]():          payload,
		reflect.TypeFor[wire.Severity]():         {Enum: []string{"error", "warning", "note"}},
		reflect.TypeFor[knowledge.Relation]():    {Enum: []string{"equal", "ahead", "behind", "concurrent"}},
	}
)

func marshalSchema(s *schema) []byte {
	s.Dialect = dialect
	encoded, _ := json.MarshalIndent(s, "", " ") //nolint:errchkjson // it holds only strings, and no cycle
	// One line for each innermost object or list keeps the files short enough to read.
	innermost, space := regexp.MustCompile(`[{\[]\n[^{}\[\]]*?\n *[}\]]`), regexp.MustCompile(`\n *`)
	return append(innermost.ReplaceAllFunc(encoded, func(b []byte) []byte {
		return space.ReplaceAll(b, []byte(" "))
	}), '\n')
}

// definitions holds the schemas of structs, by name.
type definitions map[string]*schema

func schemaOf(title string, shape command.Shape) []byte {
	defs := definitions{}
	defs["row"] = defs.anyOf(shape.Rows)
	document := &schema{
		Title:       title,
		Description: "One document of -o json. A line of -o jsonl is #/$defs/row. Later releases may add keys.",
		Type:        "object",
		Properties: map[string]*schema{
			"format":   text,
			"source":   text,
			"data":     defs.anyOf(shape.Data),
			"findings": defs.of(reflect.TypeFor[[]wire.Finding]()),
			"error":    text,
			"label":    text,
			"ok":       {Type: "boolean"},
		},
		Required:    []string{"format", "source", "data", "findings", "ok"},
		Definitions: defs,
	}
	if shape.LeavesOut {
		document.Properties["left_out"] = defs.of(reflect.TypeFor[[]render.LeftOut]())
		document.Required = append(document.Required, "left_out")
	}
	return marshalSchema(document)
}

func (defs definitions) anyOf(values []any) *schema {
	choice := &schema{}
	for _, v := range values {
		choice.AnyOf = append(choice.AnyOf, defs.of(reflect.TypeOf(v)))
	}
	if len(values) == 1 {
		return choice.AnyOf[0]
	}
	return choice
}

func (defs definitions) of(t reflect.Type) *schema {
	switch kind := t.Kind(); {
	case kind == reflect.Pointer:
		return &schema{AnyOf: []*schema{defs.of(t.Elem()), {Type: "null"}}}
	case special[t] != nil:
		return defs.named(t, func() *schema { return special[t] })
	case t.Implements(reflect.TypeFor[json.Marshaler]()): // an enumeration: its name, or else its number
		return &schema{Type: []string{"string", "integer"}}
	case t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return hexText
	case kind == reflect.Struct:
		return defs.named(t, func() *schema {
			return defs.addMembers(&schema{Type: "object", Properties: map[string]*schema{}}, t)
		})
	case kind == reflect.Slice:
		return &schema{Type: "array", Items: defs.of(t.Elem())}
	case kind == reflect.Func: // a render.List, which is a func(yield func(T) bool)
		return &schema{Type: "array", Items: defs.of(t.In(0).In(0))}
	case kind == reflect.Interface:
		return &schema{}
	default:
		return cmp.Or(map[reflect.Kind]*schema{
			reflect.String: text, reflect.Bool: {Type: "boolean"}, reflect.Float64: {Type: "number"},
			reflect.Uint64: largeInteger,
		}[kind], integer)
	}
}

func (defs definitions) named(t reflect.Type, build func() *schema) *schema {
	name := t.String()
	if strings.Contains(t.PkgPath(), "/cmd/") { // which of the commands' packages has a type is no concern of readers
		name = strings.ToLower(t.Name()[:1]) + t.Name()[1:]
	}
	if defs[name] == nil {
		defs[name] = &schema{} // for types that contain themselves
		defs[name] = build()
	}
	return &schema{Ref: "#/$defs/" + name}
}

func (defs definitions) addMembers(object *schema, t reflect.Type) *schema {
	for field := range t.Fields() {
		key, option, _ := strings.Cut(field.Tag.Get("json"), ",")
		if field.Type.Kind() == reflect.Pointer && (field.Anonymous || option == "omitzero") {
			field.Type = field.Type.Elem() // it is never written as null
		}
		switch {
		case field.Anonymous && field.Tag.Get("schema") == "optional":
			required := object.Required
			defs.addMembers(object, field.Type).Required = required
		case field.Anonymous && key == "":
			defs.addMembers(object, field.Type)
		case !field.IsExported() || key == "-":
		case key == "" || object.Properties[key] != nil:
			panic(fmt.Sprintf("%s.%s needs a JSON key of its own", t, field.Name))
		case option == "omitzero":
			object.Properties[key] = defs.of(field.Type)
		default:
			object.Properties[key], object.Required = defs.of(field.Type), append(object.Required, key)
		}
	}
	return object
}

func fieldsSchema() *schema {
	return &schema{
		Title: "specctl -o fields", Description: "One line of -o fields, for any command.", Type: "object", Required: []string{
			"path", "offset", "length", "value", "source",
		},
		Properties: map[string]*schema{
			"path": text, "offset": integer, "length": integer, "bit_offset": integer, "bit_length": integer,
			"number": largeInteger, "meaning": text, "source": text, "parts": {Type: "array"},
			"value": {AnyOf: []*schema{{Type: []string{"integer", "string", "boolean", "null"}}, payload}},
		},
	}
}
