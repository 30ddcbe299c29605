package render

import (
	"encoding/base64"
	"encoding/json"

	"github.com/specctl/specctl/pkg/formats/wire"
)

// A pageFiller is the sink that writes the rows that web/model.js reads: [depth, name] for a
// group, and [depth, name, value, offset, length, base64] for a field.
type pageFiller struct {
	*Renderer
	input   chunkReader
	room    int64 // for fields
	depth   int
	leftOut int64
	comma   string // what goes before the next row
}

// htmlFields writes up to room fields of a document, and returns how many it has left out.
func (r *Renderer) htmlFields(doc Document, key string, room int64) (leftOut int64, err error) {
	f := &pageFiller{Renderer: r, input: chunkReader{r: doc.Bytes}, room: room}
	r.printf(`<script type="application/json" data-key="%s">[`, asHTML(key))
	doc.Fields(f)
	r.out.WriteString("]</script>\n")
	return f.leftOut, f.input.err
}

func (f *pageFiller) isFull() bool { return !f.options.Full && f.room == 0 }

// quoted escapes < too, so that no text can end the script element.
func quoted(text string) []byte {
	encoded, _ := json.Marshal(Escape(text)) //nolint:errchkjson // a string cannot fail
	return encoded
}

func (f *pageFiller) startRow(name string) {
	f.printf("%s\n[%d,%s", f.comma, f.depth, quoted(name))
	f.comma = ","
}

func (f *pageFiller) Enter(name string, index int) {
	if !f.isFull() {
		f.startRow(string(appendGroupName(nil, name, index)))
		f.out.WriteByte(']')
	}
	f.depth++
}

func (f *pageFiller) Leave() { f.depth-- }

func (f *pageFiller) Unfold(payload wire.Field, describe func(wire.Sink)) {
	f.Enter(unfoldedName(payload), wire.NoIndex)
	describe(f)
	f.Leave()
}

func (f *pageFiller) Field(field wire.Field) {
	if f.isFull() {
		f.leftOut++
		return
	}
	kept := field.Length
	if !f.options.Full && field.IsPayload() && f.web.bytes+kept > pageBytes {
		kept = min(kept, payloadStart)
	}
	f.room--
	f.web.fields++
	f.web.bytes += kept
	f.startRow(field.Name)
	f.printf(`,%s,%d,%d,"`, quoted(valueText(field)), field.Offset, field.Length)
	encoder := base64.NewEncoder(base64.StdEncoding, f.out)
	for _, chunk := range f.input.chunks(field.Offset, field.Offset+kept) {
		if _, err := encoder.Write(chunk); err != nil {
			break
		}
	}
	encoder.Close()
	f.out.WriteString(`"]`)
}
