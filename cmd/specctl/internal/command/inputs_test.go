package command_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func TestEveryInputIsAccountedFor(t *testing.T) {
	enterCase(t)
	for _, c := range [][]string{
		{"try a.bin a.one", "<a.bin> <a.one> [0]"},
		{"try cut.bin a.bin", "<cut.bin>", "[fsvca.truncated]", "<a.bin> [1]"},
		{"try absent a.bin", "specctl: absent: ", "<a.bin> [2]", "!open", "!stat", "!absent: absent"},
		{"try a.hrl a.bin", "'specctl hrl decode' reads it <a.bin> [2]"},
		{"try crc.gz", "invalid checksum", "[2]", "!<crc.gz>"},
		{"try mixed", "<mixed/a.bin> specctl: mixed: passed over 1 file", "[0]", "!holds nothing"},
		{"try mixed words", "mixed: passed over 1 file", "words: passed over 2 files", "words: it holds nothing", "[0]"},
		{"try words", "found nothing that this command reads", "[2]", "!it holds nothing"},
		{"try torn", "<torn/a.bin>", "torn/b.zip: unreadable", "[container.damaged]", "[1]"},
		{"try rows.csv a.bin -o json", `"label":"Laptop"`, `"source":"a.bin","data"`},
		{"try a.one a.bin --only fsshttpb", "<a.one>", "[2]", "!<a.bin>"},
		{"try a.bin --only hrl", "--only names no format", "[2]"},
		{"try two --exclude a.*", "<two/b.bin> [0]", "!<two/a.bin>"},
		{"try", "<-> [0]"},
		{"try - -", "<-> specctl: -: standard input can be read only once [2]"},
		{fmt.Sprintf("try --hex %x a.bin", fixture.Sample("laptop.fsvca")), "<a.bin> <hex#1> [0]"},
		{"try a.bin@010", "is read as decimal 10; for hex, write @0x010"},
		{"try a.bin@1f", "as in @0x1f"},
		{"try a@010 a.bin@00 a.bin@01 a.bin@10 a.bin@ @010 a.bin@0g", "<a@010>", "!@0x"},
		{"group validate mixed", "<mixed/a.bin> 1 document: 1 ok, 0 failed; 1 file passed over [0]", "!specctl:"},
		{"group validate mixed --full", "Passed over mixed/prose: text 1 document"},
		{"group validate two --full", "2 documents: 2 ok", "!Passed over"},
		{"group validate mixed -o json", "specctl: mixed: passed over 1 file", "!1 document"},
		{"group validate words", "0 documents", "found nothing", "[2]"},
	} {
		program{Streams: command.Streams{In: bytes.NewReader(fixture.Sample("laptop.fsvca"))}}.want(t, c[0], c[1:]...)
	}
}

func TestWhatALossCostsDependsOnTheUse(t *testing.T) {
	enterCase(t)
	out := "result"
	count := func(env *command.Env, args []string) error {
		files := 0
		err := env.EachFile(args, env.Walker("fsvca"), func(command.File) error { files++; return nil })
		return errors.Join(err, env.EmitAbout(out, saying(fmt.Sprint(files, " read"))))
	}
	gathering := program{Spec: command.Spec{Inputs: ledger.Gathered}, run: count}
	gathering.want(t, "try torn", "1 read", "[container.damaged]", "[1]", "!unreadable")
	gathering.want(t, "try mixed words", "1 read", "mixed/prose", "[0]", "!specctl:", "!holds nothing")
	gathering.want(t, "try mixed -o json", "specctl: mixed: passed over 1 file")
	out = "-"
	gathering.want(t, "try mixed", "specctl: passed over 1 file", "[0]", "!1 read")
	gathering.want(t, "try torn", "[container.damaged]", "[1]", "!passed over")

	searching := program{Spec: command.Spec{Inputs: ledger.Searched}, run: count}
	searching.want(t, "try torn", "specctl: torn/b.zip: ", "[2]", "!unreadable")
	searching.want(t, "try torn -o json", `"kind":"unreadable"`, "[2]")
}

func TestOnlySomeErrorsEndTheRun(t *testing.T) {
	enterCase(t)
	for err, want := range map[error]string{
		fixture.ErrDisk:                "specctl: two/a.bin: " + fixture.ErrDisk.Error() + " specctl: two/b.bin: " + fixture.ErrDisk.Error() + " [2]",
		command.Final(fixture.ErrDisk): "specctl: " + fixture.ErrDisk.Error() + " [2]",
		command.Usagef("no"):           "specctl: no Run 'specctl try --help' for usage. [2]",
	} {
		p := program{run: func(env *command.Env, args []string) error {
			return env.Decode("fsvca", func(_ *command.Env, f command.File) error {
				f.Postpone()
				return f.Each(func(formats.Part) error { return err })
			})(args)
		}}
		if got := p.execute("try two"); got != want {
			t.Errorf("got %s\nwant %s", got, want)
		}
	}
	if err := command.Final(nil); err != nil {
		t.Errorf("no error became %v", err)
	}
}

func TestAFileThatGivesNoDocumentGetsAnEmptyOne(t *testing.T) {
	enterCase(t)
	p := program{run: func(env *command.Env, args []string) error {
		return env.EachFile(args, env.Walker(), func(f command.File) error {
			findings := []wire.Finding{{Severity: wire.Warning, Rule: "odd"}}
			return env.Enter(formats.Part{Fate: container.PassedOver, Reason: container.ReasonRemark, Source: f.Source, Findings: findings})
		})
	}}
	p.want(t, "try a.bin", "a.bin: ", "with nothing to decode", "[odd] [0]")
	p.want(t, "try a.bin -o json --strict", `"kind":"empty"`, `"rule":"odd"`, `"ok":false} [1]`)
}

func TestAFileOfNoUseIsPassedOverUnlessNamed(t *testing.T) {
	enterCase(t)
	p := program{run: func(env *command.Env, args []string) error {
		return env.EachFile(args, env.Walker(), func(f command.File) error { return f.PassOver(errors.New("of no use")) })
	}}
	p.want(t, "try a.bin", "a.bin: of no use [2]")
	p.want(t, "try two", "passed over 2 files", "found nothing", "[2]", "!of no use")
}

func TestOneFileIsOneThatNothingElseCouldBe(t *testing.T) {
	enterCase(t)
	p := program{run: func(env *command.Env, args []string) error {
		return env.OneFile(command.Argument{Name: args[0]}, env.Walker("fsvca"), func(f command.File) error {
			blob, err := command.Sole[*fsvca.Blob](f)
			if err != nil {
				return err
			} else if err := env.RequireSound(f.Source, blob.Findings()); err != nil {
				return err
			}
			return env.Emit(saying("<" + f.Source + ">"))
		})
	}}
	p.want(t, "try a.bin", "<a.bin> [0]")
	p.want(t, "try rows.csv", "choose one of rows.csv!line1 (Laptop) ", "[2]")
	p.want(t, "try mixed", "passed over 1 file", "<mixed/a.bin> [0]")
	p.want(t, "try two", "2 files that could be meant; choose one of two/a.bin two/b.bin [2]")
	p.want(t, "try words", "words: it holds nothing", "[2]")
	p.want(t, "try torn", "torn/b.zip: ", "[2]", "!<")
	p.want(t, "try prose", "prose: ", "[2]", "!holds nothing")
	p.want(t, "try a.bin --only hrl", "--only names no format")
	p.want(t, "try a.bin --max-size 10", "--max-size raises it [2]")
	p.want(t, "try cut.bin --allow fsvca.truncated", "[fsvca.truncated]", "the input is damaged", "[2]")

	tar := fixture.Gzip(fixture.Tar("a.bin", string(fixture.Sample("laptop.fsvca"))))
	tar[len(tar)-8]++
	fixture.Must(0, os.WriteFile("crc.tgz", tar, 0o600))
	p.want(t, "try crc.tgz!a.bin", "crc.tgz", "[2]", "!<")
}

func TestOneInputIsTheOnlyMemberOrTheOnlyOneWanted(t *testing.T) {
	enterCase(t)
	p := program{run: func(env *command.Env, args []string) error {
		in, err := env.OneInput(command.Argument{Name: args[0]}, func(head []byte) bool { return bytes.HasPrefix(head, []byte{0}) })
		if err != nil {
			return err
		}
		defer in.Close()
		head, _, err := in.Head()
		return errors.Join(err, env.Emit(saying(fmt.Sprintf("<%s> %d", in.Name, len(head)))))
	}}
	p.want(t, "try prose", "<prose> 21 [0]")
	p.want(t, "try other", "<other/prose> 21 [0]")
	p.want(t, "try mixed", "<mixed/a.bin>", "[0]")
	p.want(t, "try words", "words: it holds nothing", "[2]")
	p.want(t, "try two", "choose one of", "[2]")
}

func TestNoInputIsOverwritten(t *testing.T) {
	enterCase(t)
	fixture.Must(0, os.WriteFile("a.zip", fixture.ZIP("a.bin", "text"), 0o600))
	stdin := fixture.Must(os.Open("prose"))
	defer stdin.Close()
	for arg, target := range map[string]string{"a.bin": "a.bin", "a.bin@0": "a.bin", "a.zip!a.bin": "a.zip", "a@010": "a@010", "-": "prose"} {
		program{Streams: command.Streams{In: stdin}, run: func(env *command.Env, _ []string) error {
			if in, err := env.Open(arg); err == nil {
				in.Close()
			}
			env.Flags.Force = true
			return env.Files().Check(target)
		}}.want(t, "try", "input", "[2]")
	}
}

func TestAWalkSkipsWhatTheRunHasWritten(t *testing.T) {
	enterCase(t)
	program{run: func(env *command.Env, args []string) error {
		err := env.Files().Write("mixed/new.bin", func(*os.File) error { return nil })
		return errors.Join(err, env.EachFile(args, env.Walker("fsvca"), env.Print))
	}}.want(t, "try mixed", "passed over 1 file", "[0]")

	page := fixture.Must(os.Create("two/page.html"))
	defer page.Close()
	program{Spec: command.Spec{Outputs: command.PageOutputs}, Streams: command.Streams{Out: page}}.want(t, "try two -o html", "[0]", "!passed over")
	if err := command.MakeFolder("-"); !strings.Contains(fmt.Sprint(err), "names a folder") {
		t.Errorf("--out -: %v", err)
	}
}
