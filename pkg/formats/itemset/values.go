package itemset

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/specctl/specctl/pkg/formats/negentropy"
)

const idDigits = 2 * len(negentropy.ID{})

// ParseItem parses a decimal timestamp and an ID of 64 hex digits.
func ParseItem(timestamp, id string) (item negentropy.Item, err error) {
	n, err := strconv.ParseUint(timestamp, 10, 64)
	switch {
	case err == nil && n == negentropy.Infinity:
		return item, fmt.Errorf("the timestamp %d is reserved for infinity", n)
	case errors.Is(err, strconv.ErrRange):
		return item, fmt.Errorf("the timestamp %.40q does not fit in 64 bits", timestamp)
	case err != nil && isRounded(timestamp):
		return item, roundedError("timestamp", timestamp)
	case err != nil:
		return item, fmt.Errorf("the timestamp %.40q is not a whole number of 0 or more, in plain digits", timestamp)
	}
	item.Timestamp = n
	item.ID, err = ParseID(id)
	return item, err
}

// ParseID parses 64 hex digits.
func ParseID(text string) (id negentropy.ID, err error) {
	if len(text) != idDigits && isRounded(text) {
		return id, roundedError("ID", text)
	} else if len(text) != idDigits {
		return id, fmt.Errorf("the ID %.80q has %d characters, expected %d hex digits", text, len([]rune(text)), idDigits)
	}
	if _, err := hex.Decode(id[:], []byte(text)); err != nil {
		return id, fmt.Errorf("the ID %q holds a character that is not a hex digit", text)
	}
	return id, nil
}

// isRounded reports whether text is a number in scientific notation, such as 1.7E+09 or 1,7E+09.
func isRounded(text string) bool {
	_, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return err == nil && len(text) < 30 && strings.ContainsAny(text, "eE")
}

func roundedError(what, text string) error {
	return fmt.Errorf("the %s %q is in scientific notation: a spreadsheet has rounded it, "+
		"and its digits are lost; export the column as text", what, text)
}
