package command_test

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/render"
)

type failingWriter struct{ error }

func (w failingWriter) Write([]byte) (int, error) { return 0, w.error }

func TestOnlyAClosedPipeIsAQuietFailureToWrite(t *testing.T) {
	enterCase(t)
	closed := syscall.EPIPE
	if runtime.GOOS == "windows" {
		closed = 109 // ERROR_BROKEN_PIPE
	}
	program{Streams: command.Streams{Out: failingWriter{closed}}}.want(t, "try two absent", "[0]", "!specctl:")
	program{Streams: command.Streams{Out: failingWriter{fixture.ErrDisk}}}.want(t, "try two absent", "has failed", "[2]", "!absent")
	program{run: func(*command.Env, []string) error { return closed }}.want(t, "try", "[2]")
}

func TestAFieldIsMissedOnlyInWhatWasRead(t *testing.T) {
	enterCase(t)
	program{}.want(t, "group validate absent --field a", "[2]", "!fields")
	program{}.want(t, "group validate a.bin --field a", "only the binary formats have fields", "[2]")
}

func TestAPageListsTheInputsAndWhatWasSaidOfThem(t *testing.T) {
	enterCase(t)
	var page strings.Builder
	p := program{Spec: command.Spec{Outputs: command.PageOutputs}, Streams: command.Streams{Out: &page}}
	p.want(t, "try mixed torn cut.bin -o html --exclude it's", "[1]")
	for _, piece := range []string{"passed over 1 file", "mixed/prose", "2 ok, 3 damaged, 1 unknown", `--exclude &#39;it&#39;\&#39;&#39;s&#39;`} {
		if !strings.Contains(strings.ReplaceAll(page.String(), `mixed\`, "mixed/"), piece) {
			t.Errorf("the page lacks %q", piece)
		}
	}
}

func TestAReportHasTheAnswersAndTheDocuments(t *testing.T) {
	enterCase(t)
	for _, isReport := range []bool{false, true} {
		var page strings.Builder
		program{Spec: command.Spec{Outputs: command.ByteOutputs}, Streams: command.Streams{Out: &page}, run: func(env *command.Env, args []string) error {
			env.Formats[0].Answer = func(env *command.Env, f command.File) error {
				return errors.Join(env.Emit(saying("the answer for "+f.Source)), fixture.ErrDisk)
			}
			if isReport {
				env.Report()
			}
			return env.EachFile(args, env.Walker(), func(command.File) error { return env.Emit(saying("done")) })
		}}.want(t, "try a.bin a.one -o html", "[0]")
		for piece, want := range map[string]bool{
			"the answer for a.bin": true, "a.bin: " + fixture.ErrDisk.Error(): true, "&lt;a.one&gt;": isReport, "no room": false,
		} {
			if strings.Contains(page.String(), piece) != want {
				t.Errorf("report: %t; has %q: %t", isReport, piece, !want)
			}
		}
	}
}

func TestDivertedDocumentsLeaveTheStatusAlone(t *testing.T) {
	enterCase(t)
	program{run: func(env *command.Env, args []string) error {
		return env.OneFile(command.Argument{Name: args[0]}, env.Walker(), func(f command.File) error {
			err := env.Divert(f.Part, env.Walker(), render.JSON, (*command.Env).Print, func(doc render.Document) error {
				env.Say("%s: %s", doc.Source, fixture.Rules(doc.Findings))
				return errors.New("it is not taken")
			})
			env.Say("%v", err)
			return nil
		})
	}}.want(t, "try cut.bin", "cut.bin: [fsvca.truncated]", "it is not taken [0]")
}

func TestProgressShowsOnlyForLongWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out bytes.Buffer
		p := &command.NewEnv(command.Streams{Err: &out, ErrIsTerminal: true}).Progress
		after := func(wait time.Duration, do func(), want string) {
			t.Helper()
			time.Sleep(wait)
			out.Reset()
			do()
			if got := strings.Join(strings.Fields(out.String()), " "); got != want || want == "" && strings.Contains(got, "\r") {
				t.Errorf("drew %q, want %q", &out, want)
			}
		}
		p.Start("work", 4000)
		after(499*time.Millisecond, func() { p.Add(400) }, "")
		after(1501*time.Millisecond, func() { p.Add(600) }, "work "+render.Bar(1, 4, 20)+" 25% 500 B/s")
		after(0, func() { p.Add(1) }, "")
		p.Stop()
		if line := out.String(); strings.Trim(line, " ") != line || strings.TrimSpace(line) != "" || len(line) < 40 {
			t.Errorf("the line is not wiped: %q", line)
		}
		after(time.Second, func() { p.Add(1) }, "")
		p.Start("pipe", -1)
		counted := p.Counting(bytes.NewReader(make([]byte, 100)))
		after(time.Second, func() { fixture.Must(counted.ReadAt(make([]byte, 20), 30)) }, "pipe 50 B 50 B/s")
	})
}

func TestTheCollectorIsTunedForOneRunOnly(t *testing.T) {
	usual := debug.SetGCPercent(100)
	defer debug.SetGCPercent(usual)
	noLimit := debug.SetMemoryLimit(-1)
	for _, c := range []struct {
		heap    command.Heap
		maxSize string
		percent int
		limit   int64
	}{
		{command.Streaming, render.ShortSize(container.DefaultMaxSize / 8), 100, noLimit},
		{command.Held, "32MiB", 30, 256 << 20},
		{command.Items, "1", 2, 128 << 20},
	} {
		program{Streams: command.Streams{Out: io.Discard}, run: func(env *command.Env, _ []string) error {
			env.ExpectHeap(c.heap)
			if percent, limit := debug.SetGCPercent(c.percent), debug.SetMemoryLimit(-1); percent != c.percent || limit != c.limit {
				t.Errorf("%+v: the pace is %d and the limit %d", c, percent, limit)
			}
			return nil
		}}.want(t, "try --max-size "+strings.ReplaceAll(c.maxSize, " ", ""), "[0]")
		if debug.SetGCPercent(100) != 100 || debug.SetMemoryLimit(-1) != noLimit {
			t.Errorf("%+v: the settings have outlived the run", c)
		}
	}
}
