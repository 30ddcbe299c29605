package textenc_test

import (
	"fmt"

	"github.com/specctl/specctl/pkg/formats/textenc"
)

func ExampleDecode() {
	fmt.Printf("%s\n", textenc.Decode([]byte("\xff\xfeo\x00k\x00")))
	// Output: ok
}
