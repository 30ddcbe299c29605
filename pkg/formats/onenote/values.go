package onenote

import (
	"encoding/binary"
	"math"
	"strings"
	"time"
	"unicode/utf16"

	"golang.org/x/text/encoding/charmap"
)

// text returns the property that holds the words of a paragraph (MS-ONE 2.2.23).
func (all properties) text() property {
	if text := all.get(propUnicodeText); text.id != 0 {
		return text
	}
	return all.get(propNarrowText)
}

// float returns the value as a float32, or 0 if it is not finite.
func (p property) float() float32 {
	if f := math.Float32frombits(uint32(p.number)); !math.IsNaN(float64(f)) && !math.IsInf(float64(f), 0) {
		return f
	}
	return 0
}

// units returns text as UTF-16, without the NUL at the end.
func (p property) units() (units []uint16) {
	if p.id == propNarrowText {
		for _, b := range p.bytes {
			units = append(units, uint16(charmap.Windows1252.DecodeByte(b)))
		}
	} else {
		for i := 0; i+1 < len(p.bytes); i += 2 {
			units = append(units, binary.LittleEndian.Uint16(p.bytes[i:]))
		}
	}
	for len(units) > 0 && units[len(units)-1] == 0 {
		units = units[:len(units)-1]
	}
	return units
}

func (p property) decoded() string { return string(utf16.Decode(p.units())) }

// name returns UTF-16 text up to its first NUL.
func (p property) name() string {
	name, _, _ := strings.Cut(p.decoded(), "\x00")
	return name
}

// time returns a FILETIME or a Time32 (MS-ONE 2.3.1) to the second, or zero if it is absent or absurd.
func (p property) time() time.Time {
	const from1601, from1980, year10000 = -11644473600, 315532800, 253402300800
	seconds := from1980 + int64(p.number)
	if p.id.valueType() == typeEight {
		seconds = from1601 + int64(p.number/1e7)
	}
	if p.number == 0 || seconds >= year10000 {
		return time.Time{}
	}
	return time.Unix(seconds, 0).UTC()
}
