package fsshttpbcmd

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A detailer formats the fields of a stream object as name=value.
type detailer struct {
	message       *fsshttpb.Message
	wholePayloads bool
	// everyField keeps flags that are clear, reserved zeros, lengths, and the tail of a long list.
	everyField bool
}

func (d detailer) of(o fsshttpb.StreamObject) (details []string) {
	const most = 12
	for i, f := range o.Fields {
		if !d.everyField && isClutter(f) {
			continue
		}
		if !d.everyField && len(details) == most {
			return append(details, fmt.Sprintf("(%d more fields; --full shows them)", len(o.Fields)-i))
		}
		details = append(details, f.Name+"="+d.value(f))
	}
	return details
}

func isClutter(f wire.Field) bool {
	isReserved := strings.HasPrefix(f.Name, "reserved") && f.Value.Kind != wire.KindPayload
	isClear := f.Value.Uint == 0 && (f.Value.Kind == wire.KindBool || isReserved)
	isLength := strings.HasSuffix(f.Name, ".length") && f.Name != "chunk.length"
	return isClear || isLength || strings.HasSuffix(f.Name, ".count")
}

func (d detailer) value(f wire.Field) string {
	const shortPayload = 16
	switch {
	case f.IsPayload() && (d.wholePayloads || f.Length <= shortPayload):
		start := f.Offset - d.message.Offset
		return hex.EncodeToString(d.message.Bytes()[start : start+f.Length])
	case f.IsPayload():
		return "(" + wire.Count(f.Length, "byte") + ")"
	case f.Meaning != "":
		return f.Value.String() + " (" + f.Meaning + ")"
	default:
		return f.Value.String()
	}
}
