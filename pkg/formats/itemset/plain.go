package itemset

import (
	"encoding/binary"

	"github.com/specctl/specctl/pkg/formats/negentropy"
)

// appendPlainLines reads lines of the commonest form (digits, one delimiter, 64 hex digits) for as
// long as they come, and returns the rest. It is the inner loop of reading a set; whatever it
// stops at is for the general reader to accept or refuse.
func appendPlainLines(items []negentropy.Item, text []byte) ([]negentropy.Item, []byte) {
	const mostDigits = 19 // any such number fits in 64 bits
	for len(text) >= mostDigits+1+idDigits+2 {
		timestamp, n := eightDigits(binary.LittleEndian.Uint64(text))
		for ; n < mostDigits && text[n]-'0' <= 9; n++ {
			timestamp = timestamp*10 + uint64(text[n]-'0')
		}
		end := n + 1 + idDigits
		if text[end] == '\r' {
			end++
		}
		if c := text[n]; n == 0 || text[end] != '\n' || c != ',' && c != '\t' && c != ';' && c != ' ' {
			break
		}
		items = append(items, negentropy.Item{Timestamp: timestamp})
		if !decodeID(&items[len(items)-1].ID, (*[idDigits]byte)(text[n+1:])) {
			return items[:len(items)-1], text
		}
		text = text[end+1:]
	}
	return items, text
}

const ones, tops = 0x0101010101010101, 0x8080808080808080

// eightDigits returns the value of eight decimal digits and 8, or two zeros if they are not all digits.
func eightDigits(word uint64) (uint64, int) {
	if ((word+ones*(0x80-'9'-1))|(word-ones*'0'))&tops != 0 {
		return 0, 0
	}
	word -= ones * '0'
	word = (word*10 + word>>8) & 0x00ff00ff00ff00ff
	word = (word*100 + word>>16) & 0x0000ffff0000ffff
	return (word*10000 + word>>32) & 0xffffffff, 8
}

// decodeIDWords decodes hex digits eight at a time, and reports whether all were. It is the portable decodeID.
func decodeIDWords(id *negentropy.ID, digits *[idDigits]byte) bool {
	valid := uint64(tops)
	for i := range len(id) / 4 {
		word := binary.LittleEndian.Uint64(digits[8*i:])
		lower := word | ones*0x20
		// Adding sets a byte's top bit if the byte is at least that far up.
		isDigit := (word + ones*(0x80-'0')) &^ (word + ones*(0x80-'9'-1))
		isLetter := (lower + ones*(0x80-'a')) &^ (lower + ones*(0x80-'f'-1))
		valid &= (isDigit | isLetter) &^ word
		word = word&(ones*0x0f) + isLetter>>7&ones*9
		word = (word<<4 | word>>8) & 0x00ff00ff00ff00ff
		word = (word | word>>8) & 0x0000ffff0000ffff
		binary.LittleEndian.PutUint32(id[4*i:], uint32(word|word>>16))
	}
	return valid == tops
}
