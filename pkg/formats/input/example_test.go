package input_test

import (
	"fmt"
	"io"

	"github.com/specctl/specctl/pkg/formats/input"
)

func ExampleInput_DecodeText() {
	in := input.Inline("pasted", "0x68, 0x65, 0x78")
	defer in.Close()
	if err := in.DecodeText("", 1<<20); err != nil {
		fmt.Println(err)
		return
	}
	data, err := io.ReadAll(in.Stream())
	fmt.Printf("%q from %s, %v\n", data, in.Form, err)
	// Output: "hex" from hex, <nil>
}
