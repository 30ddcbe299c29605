package onenote

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
)

// numbering holds, for each depth of an outline, the last number that each format of list has given.
type numbering []map[string]int

// mark gives an outline element's block its bullet or its number (MS-ONE 2.2.25). Items of one format count on past
// whatever stands between them, until something less indented does.
func (all *numbering) mark(block *Block, list node) {
	*all = (*all)[:min(len(*all), block.Depth+1)]
	if list.class == 0 {
		return
	}
	// The format is a length, and then a pattern in which U+FFFD and the unit after it stand for the number.
	format := list.get(propListFormat)
	pattern := format.units()
	if len(pattern) > 0 {
		pattern = pattern[1:]
	}
	at := slices.Index(pattern, 0xfffd)
	if at < 0 {
		block.Marker = Bullet
		return
	}
	for len(*all) <= block.Depth {
		*all = append(*all, map[string]int{})
	}
	last := (*all)[block.Depth]
	number := last[string(format.bytes)] + 1
	if restart := list.get(propListRestart); restart.id != 0 {
		number = int(int32(restart.number))
	}
	last[string(format.bytes)] = number

	style, after := uint16(0), pattern[at+1:]
	if len(after) > 0 {
		style, after = after[0], after[1:]
	}
	label := string(utf16.Decode(pattern[:at])) + numeral(number, style) + string(utf16.Decode(after))
	block.Marker, block.Number, block.Label = Number, number, strings.ReplaceAll(label, "\x00", "")
}

// numeral writes a number in one of Office's MSONFC styles. Those of other scripts are given in digits.
func numeral(n int, style uint16) string {
	const upperRoman, lowerRoman, upperLetter, lowerLetter, largest = 1, 2, 3, 4, 3999
	switch {
	case n < 1 || n > largest:
	case style == upperRoman:
		return roman(n)
	case style == lowerRoman:
		return strings.ToLower(roman(n))
	case style == upperLetter:
		return letters(n, 'A')
	case style == lowerLetter:
		return letters(n, 'a')
	}
	return strconv.Itoa(n)
}

// letters counts as Office does: after z come aa and bb.
func letters(n int, first rune) string {
	const alphabet = 26
	return strings.Repeat(string(first+rune((n-1)%alphabet)), (n-1)/alphabet+1)
}

func roman(n int) (text string) {
	values := []int{1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1}
	for i, digits := range strings.Fields("M CM D CD C XC L XL X IX V IV I") {
		text += strings.Repeat(digits, n/values[i])
		n %= values[i]
	}
	return text
}
