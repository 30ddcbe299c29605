//go:build linux

package main

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/specctl/specctl/pkg/render"
)

// made is an input that a shell command makes, under the name in $OUT.
func made(format string, args ...any) generator {
	return func(out *output) error {
		path := out.file.Name()
		cmd := exec.Command("bash", "-ec", "rm $OUT; "+fmt.Sprintf(format, args...))
		cmd.Dir, cmd.Stderr = filepath.Dir(path), os.Stderr
		cmd.Env = append(os.Environ(), "OUT="+filepath.Base(path))
		return cmd.Run()
	}
}

func shape(kind string, n int) generator { return made("./shapes %s %d $OUT", kind, n) }

// writes is a log of n writes of one sector.
func writes(n int) generator { return logOf(512*n, 512) }

// longLine is one long message and then n short lines, of the reference's protocol.
func longLine(n int) generator {
	return func(out *output) error {
		fmt.Fprintf(out, "msg,61%s\n", strings.Repeat("020000", 10*n))
		for range n {
			fmt.Fprintf(out, "need,%x\n", out.bytes(32))
		}
		return nil
	}
}

// dump is n Nostr events of about 900 bytes, without one in each hundred. Dumps differ in which.
func dump(n, lacked int) generator {
	return func(out *output) error {
		key := func(i int) [sha256.Size]byte { return sha256.Sum256([]byte(strconv.Itoa(i))) }
		content := strings.Repeat(`Some words, \"quoted\" too.\n`, 10)
		for i := range n {
			if i%100 == lacked {
				continue
			}
			author, at, kind := key(i%5000), 1_700_000_000+i*7919%n, []int{1, 1, 1, 7, 7, 6, 1, 30023, 0, 5, 1}[i%11]
			tags := fmt.Sprintf(`[["e","%x","wss://relay.example","root"],["p","%x"],["p","%x"],["d","%d"]]`,
				key(i/2), key(i%777), key(i%555), i%50)
			id := sha256.Sum256(fmt.Appendf(nil, `[0,"%x",%d,%d,%s,"%s"]`, author, at, kind, tags, content))
			fmt.Fprintf(out, `{"content":"%s","created_at":%d,"id":"%x","kind":%d,"pubkey":"%x","sig":"%[3]x%[3]x","tags":%[6]s}`+"\n",
				content, at, id, kind, author, tags)
		}
		return nil
	}
}

// growthRows compare work with a tenth of itself. N in a command stands for the size.
func growthRows(s settings) []row {
	grow := func(name, command string, status, n int, inputs map[string]func(int) generator) row {
		r := row{
			name:     fmt.Sprintf(name, s.scaled(n)),
			baseline: "a tenth of it",
			target:   12,
			status:   [2]int{status, status},
			inputs:   map[string]generator{},
		}
		sizes := [2]int{s.scaled(n), s.scaled(n / 10)}
		for file, input := range inputs {
			for _, size := range sizes {
				r.inputs[strings.ReplaceAll(file, "N", strconv.Itoa(size))] = input(size)
			}
		}
		r.ours = specctl(strings.ReplaceAll(command, "N", strconv.Itoa(sizes[0])))
		r.theirs = specctl(strings.ReplaceAll(command, "N", strconv.Itoa(sizes[1])))
		return r
	}
	type inputs = map[string]func(int) generator
	of := func(kind string) func(int) generator { return func(n int) generator { return shape(kind, n) } }
	knowledges := inputs{
		"a-N": func(n int) generator { return shape("ranges", n&^1) },
		"b-N": func(n int) generator { return shape("ranges", n|1) },
	}
	const extract = "fsshttpb extract --force --out files "
	return []row{
		grow("`extract`, %d saves, each based on the last", extract+"saves-N", 0, 4000, inputs{"saves-N": of("saves")}),
		grow("`timeline`, %d connections that are reset", "fsshttpb timeline resets-N", 0, 30000, inputs{"resets-N": of("resets")}),
		grow("`extract`, %d URLs", extract+"urls-N", 0, 20000, inputs{"urls-N": of("urls")}),
		grow("`extract`, a payload of %d bytes in a SAZ", extract+"saz-N", 0, 48<<20, inputs{"saz-N": of("saz")}),
		grow("`extract`, a payload of %d bytes in a HAR", extract+"har-N", 0, 48<<20, inputs{"har-N": of("har")}),
		grow("`onenote pages`, a section of %d pages", "onenote pages --history section-N", 0, 460, inputs{"section-N": of("section")}),
		grow("`onenote pages`, a page with %d revisions", "onenote pages --history revisions-N", 0, 10000,
			inputs{"revisions-N": of("revisions")}),
		grow("`negentropy validate`, one long line and %d short ones", "negentropy validate lines-N", 0, 200000,
			inputs{"lines-N": longLine}),
		grow("`fsvca merge`, 1,000 replicas by %d ranges", "fsvca merge a-N b-N --force --out merged", 0, 20000, knowledges),
		grow("`fsvca diff`, 1,000 replicas by %d ranges", "fsvca diff a-N b-N", 1, 20000, knowledges),
		grow("`hrl dump --jq .data.summary.entries`, %d writes", "hrl dump --jq .data.summary.entries writes-N", 0, 500000,
			inputs{"writes-N": writes}),
		grow("`hrl files --base`, a volume of %d files, a tenth of them written", "hrl files log-N --base disk-N", 0, 200000,
			inputs{"disk-N": of("ntfs"), "log-N": of("ntfs-log")}),
		{
			name:     fmt.Sprintf("`hrl files --base`, %d logs on a volume of 400,000 files", s.scaled(288)),
			baseline: "`--disk`",
			target:   2,
			inputs:   map[string]generator{"night": shape("night", s.scaled(288)), "night.vhd": shape("ntfs", 400000)},
			ours:     specctl("hrl files night --base night.vhd"),
			theirs:   specctl("hrl files night --disk night.vhd"),
		},
	}
}

// toolRows compare the ways to and from the decoders with the tools that people have for them.
func toolRows(s settings) []row {
	size := func(n int) string { return render.ShortSize(uint64(s.scaled(n))) }
	dumps := map[string]generator{"a.jsonl": dump(s.scaled(300000), 0), "b.jsonl": dump(s.scaled(300000), 1)}
	return []row{
		{
			name:     fmt.Sprintf("`scan`, %d small mixed files", s.scaled(10000)),
			baseline: "`sha256sum`",
			target:   3,
			inputs:   map[string]generator{"mixed": shape("mixed", s.scaled(10000))},
			ours:     specctl("scan mixed"),
			theirs:   strings.Fields("find mixed -type f -exec sha256sum {} +"),
		},
		{
			name:     fmt.Sprintf("`negentropy reconcile`, two dumps of %d events", s.scaled(300000)),
			baseline: "`sha256sum`",
			target:   1,
			status:   [2]int{1, 0},
			inputs:   dumps,
			ours:     specctl("negentropy reconcile a.jsonl b.jsonl"),
			theirs:   strings.Fields("sha256sum a.jsonl b.jsonl"),
		},
		{
			name:     "The same, with `--why --save-have`",
			baseline: "`sha256sum`",
			target:   2,
			status:   [2]int{1, 0},
			inputs:   dumps,
			ours:     specctl("negentropy reconcile a.jsonl b.jsonl --why --save-have have.jsonl --force"),
			theirs:   strings.Fields("sha256sum a.jsonl b.jsonl"),
		},
		{
			name:     "`scan`, five folders of Go's source",
			baseline: "`sha256sum`",
			target:   2,
			inputs: map[string]generator{
				"source": made("mkdir $OUT; cp -RL %s $OUT; chmod -R u+w $OUT", `"$(go env GOROOT)"/src/{cmd/compile,runtime,net,go,syscall}`),
			},
			ours:   specctl("scan source"),
			theirs: strings.Fields("find source -type f -exec sha256sum {} +"),
		},
		{
			name:     "`fsshttpb timeline`, a pcap of " + size(200e6),
			baseline: "`tshark -Y http`",
			target:   0.2,
			inputs:   map[string]generator{"calls.pcap": shape("pcap", s.scaled(200e6))},
			ours:     specctl("fsshttpb timeline calls.pcap"),
			theirs:   strings.Fields("tshark -r calls.pcap -Y http"),
		},
		{
			name:     "`hrl apply --base`, a full VHDX of " + size(2<<30),
			baseline: "`qemu-img convert`",
			target:   1.2,
			inputs: map[string]generator{
				"empty.hrl": writes(0),
				"full.vhdx": made("head -c %d /dev/urandom >$OUT.raw; qemu-img convert -O vhdx $OUT.raw $OUT; rm $OUT.raw",
					(s.scaled(2<<30)+511)&^511),
			},
			ours:   specctl("hrl apply empty.hrl --base full.vhdx --out raw.img"),
			theirs: strings.Fields("qemu-img convert -O raw full.vhdx raw.img"),
			makes:  "raw.img",
		},
	}
}
