package main

import (
	"crypto/sha256"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/specctl/specctl/cmd/specctl/internal/cli"
)

var colours = regexp.MustCompile("\x1b\\[[0-9;]*m")

// onTerminal runs a command line with both outputs on one terminal of the given width.
func onTerminal(width int, command string) (screen string, status int) {
	var out strings.Builder
	status = cli.Run(strings.Fields(command+" --color always"), cli.Streams{
		In: strings.NewReader(""), Out: &out, Err: &out, OutIsTerminal: true, Width: width, ErrWidth: width,
	}, "")
	return out.String(), status
}

func amongSamples(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.CopyFS(".", os.DirFS(samples)); err != nil {
		t.Fatal(err)
	}
}

var ordinaryCommands = []string{
	"scan .", "validate .", "inspect .", "inspect . --full", "carve evidence.img --out found --force",
	"inspect query.bin every-response.bin plans.one crashed.hrl changes.fsvca answer.neg capture.saz -o hexdump",
	"hrl stats monday.hrl night.hrl", "hrl chain monday.hrl tuesday.hrl", "hrl files night.hrl --base evening.vhd",
	"hrl dump night.hrl --disk evening.vhd", "fsshttpb pages plans.one --history", "fsshttpb timeline capture.pcap",
	"fsshttpb extract capture.saz plans.one --out files --force", "fsshttpb graph download.bin -o table",
	"fsvca status scopes.csv", "fsvca diff laptop.fsvca overrides.xml", "xssk convert overrides.xml --to fsvca --out x",
	"negentropy reconcile dump.jsonl relay.jsonl --why --full", "negentropy decode transcript.txt --set server.csv --full",
}

func TestEverythingFitsTheTerminal(t *testing.T) {
	amongSamples(t)
	commands := ordinaryCommands
	root, _ := cli.Describe()
	for rest := root.Commands(); len(rest) > 0; rest = append(rest[1:], rest[0].Commands()...) {
		commands = append(commands, strings.TrimPrefix(rest[0].CommandPath(), "specctl ")+" --help")
	}
	for _, width := range []int{80, 100, 160} {
		for _, command := range append(commands, "--help", "completion bash --help") {
			screen, _ := onTerminal(width, command)
			for line := range strings.SplitSeq(colours.ReplaceAllString(screen, ""), "\n") {
				if utf8.RuneCountInString(line) > width {
					t.Errorf("%s passes %d columns: %s", command, width, line)
					break
				}
			}
		}
	}
}

func TestANarrowTerminalLosesNoValue(t *testing.T) {
	amongSamples(t)
	layoutOnly := regexp.MustCompile(colours.String() + `|[\s│]`)
	longValue := regexp.MustCompile(`[0-9a-f-]{32,}(:\d+)?`)
	for _, command := range ordinaryCommands {
		if strings.Contains(command, "hexdump") { // there the bytes stand between the parts of a value
			continue
		}
		wide, _ := onTerminal(1000, command)
		narrow, _ := onTerminal(60, command)
		narrow = layoutOnly.ReplaceAllString(narrow, "")
		for _, value := range longValue.FindAllString(wide, -1) {
			if !strings.Contains(narrow, value) {
				t.Fatalf("%s has lost %s", command, value)
			}
		}
	}
}

func TestLargeInputsAreSummarizedUnlessAskedFor(t *testing.T) {
	amongSamples(t)
	many := strings.Repeat(string(readFile(t, "response.http")), 200)
	if err := os.WriteFile("many.http", []byte(many), 0o644); err != nil {
		t.Fatal(err)
	}
	for name, answer := range map[string]string{
		"plans.one": "Office move", "cache.fsd": "Word document", "capture.pcap": "3 versions",
		"many.http": "400 payloads", "laptop.sdf": "2 knowledges",
	} {
		short, _ := onTerminal(80, "inspect "+name)
		if strings.Count(short, "\n") > 60 || !strings.Contains(short, answer) || !strings.Contains(short, "--full") {
			t.Errorf("%s gives:\n%s", name, short)
		}
	}
	for flags, want := range map[string]string{"--depth 2": "data_element_package", "--full": "object_declaration"} {
		tree, _ := onTerminal(80, "inspect plans.one "+flags)
		if !strings.Contains(tree, want) || strings.Contains(tree, "object_declaration") != (flags == "--full") {
			t.Errorf("%s gives:\n%.2000s", flags, tree)
		}
	}
}

func TestJSONIsColouredOnlyOnATerminal(t *testing.T) {
	amongSamples(t)
	for _, command := range []string{"inspect crashed.hrl -o jsonl", "inspect query.bin -o fields", "inspect plans.one -o fields --jq ."} {
		screen, _ := onTerminal(80, command)
		piped := run(nil, strings.Fields(command+" --color always")...)
		if plain := colours.ReplaceAllString(screen, ""); plain == screen || !strings.HasPrefix(plain, piped.stdout) {
			t.Errorf("%s: on a terminal %.200q, and piped %.200q", command, screen, piped.stdout)
		}
	}
}

func TestOnlyTextGoesToATerminal(t *testing.T) {
	amongSamples(t)
	for to, want := range map[string]int{"fsvca": 2, "xssk": 0} {
		screen, status := onTerminal(80, "fsvca convert laptop.fsvca --out - --to "+to)
		if status != want || strings.Contains(screen, "\x00") {
			t.Errorf("--to %s: status %d, %q", to, status, screen)
		}
	}
}

func TestSlipsGetHints(t *testing.T) {
	amongSamples(t)
	for command, hint := range map[string]string{
		"query.bin":                            "try 'specctl inspect query.bin'",
		"hrl monday.hrl":                       "try 'specctl hrl dump monday.hrl'",
		"decode query.bin":                     "'specctl inspect'",
		"extract capture.saz":                  "'specctl fsshttpb extract'",
		"version":                              "'specctl --version'",
		"inspect query.bin --strikt":           "did you mean --strict?",
		"inspect query.bin --json":             "did you mean -o json?",
		"hrl apply monday.hrl -o new.img":      "use --out new.img",
		"fsvca convert laptop.fsvca --to xml":  "--to xssk writes XML",
		"fsshttpb extract capture.saz":         "needs --out",
		"inspect evidence.img@00000010":        "read as decimal 10; for hex, write @0x00000010",
		"inspect evidence.img@3e8":             "@0x3e8",
		"hrl apply monday.hrl --in-place none": "specctl: none: ",
	} {
		if r := run(nil, strings.Fields(command)...); r.status != 2 || !strings.Contains(r.stderr, hint) {
			t.Errorf("%s: got %+v", command, r)
		}
	}
}

func TestEveryFormatTakesBothNamesOfItsCommands(t *testing.T) {
	amongSamples(t)
	for format, sample := range map[string]string{
		"hrl": "monday.hrl", "fsshttpb": "query.bin", "fsvca": "laptop.fsvca", "xssk": "overrides.xml", "negentropy": "answer.neg",
	} {
		help := run(nil, format, "--help").stdout
		for one, other := range map[string]string{"dump": "decode", "verify": "validate"} {
			got := run(nil, format, one, sample)
			if got.status != 0 || got != run(nil, format, other, sample) || !strings.Contains(help, one) {
				t.Errorf("%s %s: got %+v", format, one, got)
			}
		}
	}
}

func TestASummarySaysWhyADocumentIsDamaged(t *testing.T) {
	cache := readFile(t, samples, "cache.fsd")
	cache[747] ^= 1 // inside a member of the document
	if r := run(cache, "inspect"); !strings.Contains(r.stdout, "[fsshttpd.zip-crc]") {
		t.Errorf("got %+v", r)
	}
}

func TestAPageNamesTheFileAroundAValue(t *testing.T) {
	amongSamples(t)
	want := fmt.Sprintf("%x", sha256.Sum256(readFile(t, "scopes.csv")))
	if r := run(nil, "inspect", "scopes.csv!line2", "-o", "html"); !strings.Contains(r.stdout, want) {
		t.Errorf("the page lacks %s: %s", want, r.stderr)
	}
}
