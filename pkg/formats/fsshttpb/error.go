package fsshttpb

import (
	"fmt"
	"strings"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// An Error is a response error (MS-FSSHTTPB 2.2.3.2).
type Error struct {
	TypeGUID uuid.UUID `json:"error_type_guid"`
	// Type is cell, protocol, win32 or hresult; empty if the error holds no code.
	Type string `json:"type"`
	Code uint32 `json:"error_code"`
	// Name and Meaning are empty for a code that is not known.
	Name             string `json:"name,omitzero"`
	Meaning          string `json:"meaning,omitzero"`
	SupplementalInfo string `json:"supplemental_info,omitzero"`
	Chained          *Error `json:"chained_error,omitzero"`
}

// IsSuccess reports whether e is HRESULT 0, with which an access response grants access.
func (e *Error) IsSuccess() bool { return e.Type == "hresult" && e.Code == 0 }

// String describes e, without the errors chained to it.
func (e *Error) String() string {
	text := fmt.Sprintf("%s error %d", e.Type, e.Code)
	if e.Type == "hresult" {
		text = fmt.Sprintf("HRESULT %#08x", e.Code)
	}
	if e.Name != "" {
		text += " " + e.Name + ": " + e.Meaning
	}
	if e.SupplementalInfo != "" {
		text += fmt.Sprintf(" (%q)", e.SupplementalInfo)
	}
	return strings.TrimSpace(text)
}

func (o *object) readError() *Error {
	e := &Error{TypeGUID: o.guid("error_type")}
	declared, known := strings.CutSuffix(GUIDName(e.TypeGUID), "_error")
	if !known {
		o.Flag(ruleUnknownValue, "error type %s is not in the specification", e.TypeGUID)
	}
	o.readParts(e)
	for kind, family := range errorFamilies {
		if family.name == declared {
			o.require(kind)
		}
	}
	return e
}

func (e *Error) readPart(o *object) bool {
	switch o.kind {
	case typeError:
		e.Chained = o.readError()
		return true
	case typeErrorString:
		e.SupplementalInfo = o.stringItem("supplemental_info")
		return true
	}
	family, ok := errorFamilies[o.kind]
	if !ok {
		return false
	}
	e.Type, e.Code = family.name, o.Uint32("error_code")
	if o.kind == typeHRESULTError {
		o.Show(wire.Value{Kind: wire.KindHex, Uint: uint64(e.Code)})
	}
	code, known := family.codes[e.Code]
	const win32Facility = 0x8007 // such an HRESULT wraps a Win32 code
	switch {
	case known:
	case o.kind == typeHRESULTError && e.Code>>16 == win32Facility:
		code = win32Codes[e.Code&0xffff]
	case o.kind == typeProtocolError:
		code = errorCode{"unspecified_server_error", "the server gave no reason"}
	case o.kind == typeCellError:
		o.Flag(ruleUnknownValue, "cell error %d is not in the specification", e.Code)
	}
	e.Name, e.Meaning = code.name, code.meaning
	o.Means(e.Name)
	return true
}
