package input_test

import (
	"errors"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/input"
)

// Some indentation puts a read of the text between a 0 and its x, where the decoder only peeks.
func TestAFailedReadOfTextIsNeverAFaultOfTheText(t *testing.T) {
	for _, mark := range []string{"", "\ufeff"} {
		for indent := range 4 {
			text := mark + strings.Repeat(" ", indent) + strings.Repeat("0x12", 5000)
			for reads := 1; reads <= 3; reads++ { // the first is that of the head
				in := input.New("f", Flaky{ReaderAt: strings.NewReader(text), Left: new(reads)}, int64(len(text)))
				Must(0, in.DecodeText(input.Hex, input.NoLimit))
				if _, err := in.End(input.NoLimit); !errors.Is(err, ErrDisk) {
					t.Errorf("%.12q after %d reads: got %v", text, reads, err)
				}
				in.Close()
			}
		}
	}
}
