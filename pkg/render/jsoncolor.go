package render

import "io"

// A jsonPainter colours the JSON that passes through it, in pieces of any size.
type jsonPainter struct {
	out                io.Writer
	key, text, literal style

	open              []byte // the brackets that have not been closed yet
	current           style  // of the token that is being written
	inString, escaped bool
	expectsKey        bool
	painted           []byte
}

func newJSONPainter(out io.Writer, colors palette) *jsonPainter {
	return &jsonPainter{out: out, key: colors.fields[3], text: colors.fields[1], literal: colors.fields[0]}
}

func (p *jsonPainter) Write(text []byte) (int, error) {
	p.painted = p.painted[:0]
	for _, c := range text {
		if p.inString {
			p.stringByte(c)
		} else {
			p.structureByte(c)
		}
	}
	_, err := p.out.Write(p.painted)
	return len(text), err
}

func (p *jsonPainter) stringByte(c byte) {
	p.painted = append(p.painted, c)
	if c == '"' && !p.escaped {
		p.inString = false
		p.use(style{})
	}
	p.escaped = c == '\\' && !p.escaped
}

func (p *jsonPainter) structureByte(c byte) {
	var look style
	switch c {
	case '"':
		p.inString, look = true, p.text
		if p.expectsKey {
			look = p.key
		}
	case '{', '[':
		p.open, p.expectsKey = append(p.open, c), c == '{'
	case '}', ']':
		p.open, p.expectsKey = p.open[:max(len(p.open)-1, 0)], false
	case ',':
		p.expectsKey = len(p.open) > 0 && p.open[len(p.open)-1] == '{'
	case ':':
		p.expectsKey = false
	case ' ', '\n':
	default:
		look = p.literal
	}
	p.use(look)
	p.painted = append(p.painted, c)
}

func (p *jsonPainter) use(look style) {
	if look != p.current {
		p.painted = append(p.painted, p.current.off+look.on...)
		p.current = look
	}
}
