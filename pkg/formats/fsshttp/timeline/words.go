package timeline

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
	"unicode"

	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
)

// The outcomes. Some are followed by a colon and the reason.
const (
	outcomeOK         = "ok"
	outcomeUnanswered = "no response"
	outcomeSkipped    = "skipped"
	outcomeRefused    = "refused"
	outcomeCached     = "cached"
)

var operationNames = map[string]string{
	"query_access":                 "access_check",
	"query_changes":                "download",
	"put_changes":                  "save",
	"allocate_extended_guid_range": "allocate_ids",
}

// OperationName returns what people call a sub-request of a payload: "download", "save".
func OperationName(t fsshttpb.RequestType) string {
	return cmp.Or(operationNames[t.String()], "type_"+t.String())
}

// isCell reports whether a call is a Cell sub-request, the kind that carries FSSHTTPB. WOPI gives those no Type.
func isCell(call fsshttp.Call) bool {
	isUntyped := call.Type == "" && (call.Partition != nil || !call.IsResponse)
	return call.Action == "" && (call.Type == "Cell" || isUntyped)
}

// envelopeOperation names a sub-request by the envelope's own words: "who_am_i", "exclusive_lock:get_lock".
func envelopeOperation(call fsshttp.Call) string {
	switch {
	case isCell(call):
		return "cell"
	case call.Action == "":
		return snakeCase(cmp.Or(call.Type, "Unknown"))
	default:
		return snakeCase(cmp.Or(call.Type, "Cell")) + ":" + snakeCase(call.Action)
	}
}

func snakeCase(word string) string {
	var b strings.Builder
	for i, r := range word {
		if unicode.IsUpper(r) && i > 0 {
			b.WriteByte('_')
		}
		b.WriteRune(unicode.ToLower(r))
	}
	return b.String()
}

func clientName(agent *fsshttpb.UserAgent) string {
	if agent != nil && agent.Client != "" {
		return agent.Client + " on " + agent.Platform
	} else if agent != nil && agent.GUID != nil {
		return agent.GUID.String()
	}
	return ""
}

// overallOutcome is what the payload, the envelope or HTTP says of a whole sub-response.
func overallOutcome(call fsshttp.Call, m *fsshttpb.Message) (outcome string, isOK bool) {
	switch {
	case m != nil && m.Error != nil:
		return outcomeRefused + ": " + m.Error.String(), false
	case call.FromProxy:
		words := fmt.Sprintf("%s: a proxy answered HTTP %d %s", outcomeUnanswered, call.Status, http.StatusText(call.Status))
		return strings.TrimSpace(words), false
	case call.IsSkipped():
		return outcomeSkipped + ": " + call.ErrorCode, false
	case call.Refusal() != "":
		return outcomeRefused + ": " + call.Refusal(), false
	default:
		return outcomeOK, true
	}
}

func operationOutcome(s fsshttpb.SubResponse) (string, progress) {
	switch {
	case s.Error != nil:
		return outcomeRefused + ": " + s.Error.String(), answered
	case s.Failed:
		return outcomeRefused, answered
	case s.QueryAccess != nil && AccessWords(s) != "":
		return AccessWords(s), answered
	default:
		return outcomeOK, succeeded
	}
}

// AccessWords says what the answer to an access check allows: "read allowed, write denied (...)".
func AccessWords(s fsshttpb.SubResponse) string {
	var words []string
	for i, answer := range []*fsshttpb.Error{s.QueryAccess.Read, s.QueryAccess.Write} {
		switch kind := []string{"read", "write"}[i]; {
		case answer == nil:
		case answer.IsSuccess():
			words = append(words, kind+" allowed")
		default:
			words = append(words, kind+" denied ("+answer.String()+")")
		}
	}
	return strings.Join(words, ", ")
}
