//go:build unix

package lineproto

import (
	"context"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/specctl/specctl/internal/fixture"
)

func TestAProgramIsFedOnceAndThenAsked(t *testing.T) {
	var heard strings.Builder
	const echo = `echo $FRAMESIZELIMIT >&2; while read line; do echo $line >&2; case $line in msg*) echo; echo $line; esac; done`
	p := fixture.Must(Start(echo, justA, 4096, 99, &heard))
	for _, message := range []string{"\x61\x01", "\x61\x02"} {
		if answer, err := p.Ask(t.Context(), []byte(message)); string(answer) != message {
			t.Errorf("got %x and %v", answer, err)
		}
	}
	p.Close()
	<-p.exited
	if heard.String() != expand("4096\nitem,7,<A>\nseal\nmsg,6101\nmsg,6102\n") {
		t.Errorf("it heard %q", &heard)
	}
}

func TestAnythingButAWholeAnswerIsAnError(t *testing.T) {
	for command, want := range map[string]string{
		"exit 3":           "ended without answering (exit status 3)",
		"echo 61":          `wrote "61"`,
		"echo msg,6":       `wrote "msg,6"`,
		"echo msg,6100":    "",
		"echo msg,610000":  "a message",
		"printf msg,6100 ": "ended without answering",
	} {
		p := fixture.Must(Start(command, nil, 0, 2, io.Discard))
		if _, err := p.Ask(t.Context(), []byte{0x61}); !says(err, want) {
			t.Errorf("%s: got %v, want %q", command, err, want)
		}
		p.Close()
	}
}

func TestAProgramThatIsNotWaitedForIsStopped(t *testing.T) {
	t.Parallel()
	p := fixture.Must(Start("sleep 60; true", nil, 0, 99, io.Discard))
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := p.Ask(ended, []byte{0x61})
	p.Close()
	<-p.exited
	if !says(err, "timed out") || p.cmd.ProcessState.Exited() {
		t.Errorf("got %v and %v", err, p.cmd.ProcessState)
	}
}

func TestAProgramThatOutlivesItsInputIsStopped(t *testing.T) {
	t.Parallel()
	p := fixture.Must(Start("echo msg,61; exec sleep 60", nil, 0, 99, io.Discard))
	fixture.Must(p.Ask(t.Context(), []byte{0x61}))
	p.Close()
	<-p.exited
	if p.cmd.ProcessState.Exited() {
		t.Errorf("got %v", p.cmd.ProcessState)
	}
}

func TestAProgramsChildrenAreFoundWithoutAProcessGroup(t *testing.T) {
	if _, err := os.Stat("/proc/thread-self/children"); err != nil {
		t.Skip("this system does not list children")
	}
	p := fixture.Must(Start("exec 3<&0; cat <&3 >/dev/null & echo msg,61; wait", nil, 0, 99, io.Discard))
	defer p.Close()
	fixture.Must(p.Ask(t.Context(), []byte{0x61}))
	if got := withDescendants(p.cmd.Process.Pid); len(got) != 2 {
		t.Errorf("got %v, want the shell and cat", got)
	}
}

func TestACommandThatCannotStartIsAnError(t *testing.T) {
	if _, err := Start("a\x00b", nil, 0, 99, io.Discard); !says(err, "invalid argument") {
		t.Errorf("got %v", err)
	}
}
