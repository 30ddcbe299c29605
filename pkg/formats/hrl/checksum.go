package hrl

import "encoding/binary"

// checksum is the one's complement of the sum of a structure's bytes, leaving out the four of the
// checksum itself at skip (MS-HRL 2.6).
func checksum(structure []byte, skip int) uint32 {
	return ^(sumWords(structure) - sumWords(structure[skip:skip+4]))
}

// checksumHolds reports whether a structure carries its own checksum at the given offset.
func checksumHolds(structure []byte, at int) bool {
	return binary.LittleEndian.Uint32(structure[at:]) == checksum(structure, at)
}

// seal writes a structure's checksum into it.
func seal(structure []byte, at int) {
	binary.LittleEndian.PutUint32(structure[at:], checksum(structure, at))
}

// sumWords adds up bytes eight at a time, in four 16-bit lanes. It is the portable sumBytes.
func sumWords(b []byte) (sum uint32) {
	const evenBytes, evenLanes = 0x00ff00ff00ff00ff, 0x0000ffff0000ffff
	for len(b) >= 8 {
		var lanes uint64
		for range min(len(b)/8, 128) { // a lane holds 128 × 2 × 255
			word := binary.LittleEndian.Uint64(b)
			lanes += word&evenBytes + word>>8&evenBytes
			b = b[8:]
		}
		lanes = lanes&evenLanes + lanes>>16&evenLanes
		sum += uint32(lanes) + uint32(lanes>>32)
	}
	for _, c := range b {
		sum += uint32(c)
	}
	return sum
}
