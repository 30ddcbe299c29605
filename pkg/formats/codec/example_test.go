package codec_test

import (
	"fmt"

	"github.com/specctl/specctl/pkg/formats/codec"
	"github.com/specctl/specctl/pkg/formats/hrl"
	"github.com/specctl/specctl/pkg/formats/xssk"
)

func Example() {
	for _, d := range []codec.Decoder{hrl.Decoder(), xssk.Decoder()} {
		fmt.Printf("%s: %s\n", d.Name, d.Title)
	}
	// Output:
	// hrl: a Hyper-V Replica log
	// xssk: XML sync knowledge
}
