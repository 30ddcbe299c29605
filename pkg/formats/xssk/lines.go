package xssk

import "unicode/utf8"

// locate sets the lines of documents, and the lines and columns of their findings. Columns count characters.
// It takes one pass, since both are in the order of the text.
func locate(text []byte, documents []*Document) {
	at, line, column := int64(0), 1, 1
	advance := func(offset int64) {
		if offset < at { // a finding about a DTD lies before its document
			at, line, column = 0, 1, 1
		}
		for ; at < offset; at++ {
			switch c := text[at]; {
			case c == '\n', c == '\r' && (at+1 == int64(len(text)) || text[at+1] != '\n'):
				line, column = line+1, 1
			case utf8.RuneStart(c):
				column++
			}
		}
	}
	for _, d := range documents {
		advance(d.Offset)
		d.Line = line
		for i := range d.Findings {
			advance(d.Findings[i].Offset)
			d.Findings[i].Line, d.Findings[i].Column = line, column
		}
	}
}
