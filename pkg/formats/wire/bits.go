package wire

// Bits is an integer that is read as bit fields, least significant first.
type Bits struct {
	r     *Reader
	word  uint64
	next  int
	width int
}

// Bits reads an integer of size bytes. Its fields must be read before anything else is.
func (r *Reader) Bits(name string, size uint64) Bits {
	trace := r.Trace
	if trace.Listening() && size <= uint64(r.Len()) {
		r.Trace = nil // the bit fields stand for the integer
	}
	word := r.integer(name, size, KindUint)
	r.Trace = trace
	return Bits{r: r, word: word, width: 8 * int(size)}
}

func (b *Bits) take(name string, width int, kind Kind) uint64 {
	n := b.word >> b.next & (1<<width - 1)
	if b.r.Listening() {
		b.emit(name, width, Value{Kind: kind, Uint: n})
	}
	b.next += width
	return n
}

func (b *Bits) emit(name string, width int, v Value) {
	if !b.r.failed {
		f := b.r.last(v)
		f.Name, f.BitOffset, f.BitLength = name, b.next, width
		b.r.Field(f)
	}
}

// Uint reads the next width bits.
func (b *Bits) Uint(name string, width int) uint64 { return b.take(name, width, KindUint) }

// Hex reads the next width bits, which are best shown in hexadecimal.
func (b *Bits) Hex(name string, width int) uint64 { return b.take(name, width, KindHex) }

// Bool reads the next bit.
func (b *Bits) Bool(name string) bool { return b.take(name, 1, KindBool) != 0 }

// Reserved reads the next width bits and flags them unless they are zero.
func (b *Bits) Reserved(name string, width int, rule *Rule) {
	first := b.next
	if n := b.Hex(name, width); n != 0 {
		b.r.Flag(rule, "reserved bits %#x of %s are set, expected zeros", n<<first, b.r.lastName)
	}
}

// Finish reads all the bits that remain as reserved.
func (b *Bits) Finish(rule *Rule) { b.Reserved("reserved", b.width-b.next, rule) }
