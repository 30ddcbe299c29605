package fsshttp

import (
	"fmt"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/internal/decoder"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// callPart returns the part for a sub-request or sub-response, whose payload may be nil. A [Payload] that it gives
// is not yet decoded.
func callPart(place string, call Call, payload []byte) container.Part {
	if payload == nil {
		return container.Part{Fate: container.PassedOver, Reason: container.ReasonNoPayload, Source: place, Value: &call}
	}
	return container.Part{Fate: container.Decoded, Source: place, Value: &Payload{Call: call}, Bytes: payload}
}

func loss(rule *wire.Rule, place string, offset int64, format string, args ...any) container.Part {
	return decoder.Loss(place, rule.At(offset, 0, format, args...))
}

func failure(place string, err error) container.Part {
	return container.Part{Fate: container.Failed, Source: place, Err: err}
}

// remark returns a sentence about what was passed over, which is also a finding.
func remark(rule *wire.Rule, place, format string, args ...any) container.Part {
	part := decoder.Remark(place, fmt.Sprintf(format, args...))
	part.Findings = []wire.Finding{rule.At(0, 0, "%s", part.What)}
	return part
}

// markDamaged marks the payloads among parts whose container has failed a check.
func markDamaged(parts []container.Part) {
	for _, part := range parts {
		if payload, isPayload := part.Value.(*Payload); isPayload {
			payload.Damaged = true
		}
	}
}
