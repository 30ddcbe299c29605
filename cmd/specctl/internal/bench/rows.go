//go:build linux

package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/specctl/specctl/pkg/render"
)

type row struct {
	name, baseline string
	target         float64 // or zero, for a row that only must not get worse
	inputs         map[string]generator
	ours, theirs   []string
	makes          string // a file that is removed after each run
	status         [2]int // that each side must end with
	repeat         int    // more runs, for work that is too short to time well
}

func (s settings) scaled(n int) int { return max(int(float64(n)*s.scale), 1) }

func specctl(args string) []string { return strings.Fields("./specctl " + args) }

func rows(s settings) []row {
	scaled := s.scaled
	size := func(n int) string { return render.ShortSize(uint64(scaled(n))) }
	dd := func(file string) []string { return []string{"dd", "bs=1M", "if=" + file, "of=/dev/null"} }
	sets := func(name string, n int) map[string]generator {
		return map[string]generator{name + "-a.csv": items(scaled(n), 0), name + "-b.csv": items(scaled(n), 1)}
	}
	reconcile := func(name string, n int) row {
		return row{
			name: fmt.Sprintf("`reconcile`, %d items a side", scaled(n)), baseline: "`sort`, `comm`", target: 0.19,
			inputs: sets(name, n), status: [2]int{1, 0},
			ours:   specctl(fmt.Sprintf("negentropy reconcile %[1]s-a.csv %[1]s-b.csv", name)),
			theirs: []string{"bash", "-c", fmt.Sprintf("comm -3 <(sort %[1]s-a.csv) <(sort %[1]s-b.csv)", name)},
		}
	}
	carve := func(name string, fill generator) row {
		return row{
			name: fmt.Sprintf("`carve`, %s %s", size(2<<30), name), baseline: "`dd`",
			inputs: map[string]generator{name: fill},
			ours:   specctl("carve " + name), theirs: dd(name), status: [2]int{1, 0},
		}
	}
	small := reconcile("small", 1e6)
	large := map[string]generator{"large.hrl": logOf(scaled(1<<30), 8192)}
	return []row{
		small, reconcile("large", 1e7),
		{
			name: "`reconcile --frame-limit 4096`", baseline: "no limit", target: 1.5, inputs: small.inputs,
			status: [2]int{1, 1},
			ours:   specctl("negentropy reconcile small-a.csv small-b.csv --frame-limit 4096"), theirs: small.ours,
		},
		{
			name:     "`hrl verify`, " + size(1<<30),
			baseline: "`dd`",
			target:   1.5,
			inputs:   large,
			ours:     specctl("hrl verify large.hrl"),
			theirs:   dd("large.hrl"),
		},
		{
			name:     "`hrl dump -o jsonl`, " + size(1<<30),
			baseline: "`dd`",
			target:   2,
			inputs:   large,
			ours:     specctl("hrl dump -o jsonl large.hrl"),
			theirs:   dd("large.hrl"),
		},
		carve("random", noise(scaled(2<<30), true)), carve("zeros", noise(scaled(2<<30), false)),
		{
			name: "`-o hexdump --full`, " + size(32<<20), baseline: "`xxd`", target: 0.5,
			inputs: map[string]generator{"small.hrl": logOf(scaled(32<<20), 8192)},
			ours:   specctl("hrl dump -o hexdump --full small.hrl"), theirs: []string{"xxd", "small.hrl"},
		},
		{
			name: fmt.Sprintf("`fsshttpb decode -o json`, %d elements", scaled(1e6)), baseline: "`xxd`",
			inputs: map[string]generator{"package.bin": elements(scaled(1e6))},
			ours:   specctl("fsshttpb decode -o json package.bin"), theirs: []string{"xxd", "package.bin"},
		},
		{
			name: fmt.Sprintf("`xssk validate`, %.3g MB", float64(scaled(20e6))/1e6), baseline: "`xmllint --schema`",
			target: 1,
			inputs: map[string]generator{
				"overrides.xml": overrides(scaled(20e6)), "xssk.xsd": copyOf("testdata/xssk.xsd"),
			},
			ours:   specctl("xssk validate overrides.xml"),
			theirs: strings.Fields("xmllint --noout --schema xssk.xsd overrides.xml"),
		},
		{
			name: "Decoding one small message", baseline: "cobra and tablewriter alone", repeat: 30,
			inputs: map[string]generator{"query.bin": copyOf("testdata/query.bin")},
			ours:   specctl("fsshttpb decode query.bin"), theirs: []string{"./baseline"},
		},
	}
}

func copyOf(path string) generator {
	return func(out *output) error {
		data, err := os.ReadFile(path)
		out.Write(data)
		return err
	}
}
