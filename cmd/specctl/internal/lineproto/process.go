package lineproto

import (
	"bufio"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/specctl/specctl/pkg/formats/negentropy"
)

// gracePeriod is how long a program has to end by itself, and to finish what it writes to standard error.
const gracePeriod = 500 * time.Millisecond

// A Process is another program, driven as the server.
type Process struct {
	cmd    *exec.Cmd
	stdin  io.WriteCloser
	in     *bufio.Writer
	out    lineReader
	stdout *os.File
	exited chan struct{}
	// feed sends the items and "seal", the first time that it is called.
	feed func()
	// abandoned is set if a wait for an answer was given up. The program's children may then still be running.
	abandoned bool
}

// Start runs a command in the system's shell. It is fed set, unless that is nil, before the first message.
func Start(command string, set *negentropy.Set, frameLimit int, maxSize int64, stderr io.Writer) (*Process, error) {
	p := &Process{cmd: shell(command), exited: make(chan struct{})}
	p.cmd.Env = append(os.Environ(), FrameLimitVariable+"="+strconv.Itoa(frameLimit))
	p.cmd.Stderr, p.cmd.WaitDelay = stderr, gracePeriod
	// With a pipe of our own, the program's last answer can still be read after it has ended.
	stdout, childsEnd, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer childsEnd.Close()
	p.cmd.Stdout, p.stdout = childsEnd, stdout
	if p.stdin, err = p.cmd.StdinPipe(); err == nil {
		err = p.cmd.Start()
	}
	if err != nil {
		stdout.Close()
		return nil, err
	}
	p.in = bufio.NewWriterSize(p.stdin, 64<<10)
	p.feed = sync.OnceFunc(func() { writeSet(p.in, set) })
	p.out = lineReader{Reader: bufio.NewReaderSize(stdout, 64<<10), maxSize: maxSize}
	go func() {
		_ = p.cmd.Wait() // ProcessState tells how it ended
		close(p.exited)
	}()
	return p, nil
}

// Ask sends a message and returns the program's answer. Writing and reading overlap, so that a
// program that talks while it is being fed is heard and not deadlocked.
func (p *Process) Ask(ctx context.Context, message []byte) ([]byte, error) {
	sent, read := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(sent)
		p.feed()
		_ = writeMessage(p.in, message) // a program that has gone shows in the read
	}()
	var line string
	var readErr error
	go func() {
		defer close(read)
		if line, readErr = p.out.next(); strings.HasPrefix(line, messagePrefix) {
			<-sent // the next call must not write while this one still does
		}
	}()
	select {
	case <-ctx.Done():
		p.abandoned = true
		return nil, errors.New("timed out waiting for the program's answer")
	case <-read:
	}
	text, isMessage := strings.CutPrefix(line, messagePrefix)
	answer, hexErr := hex.DecodeString(text)
	switch {
	case line != "" && (!isMessage || hexErr != nil):
		return nil, fmt.Errorf("the program wrote %.80q, expected msg,HEX", line)
	case errors.Is(readErr, io.EOF): // a message without its newline may be cut between two ranges, and would parse
		return nil, fmt.Errorf("the program ended without answering%s", p.exitStatus())
	default:
		return answer, readErr
	}
}

func writeSet(w *bufio.Writer, set *negentropy.Set) {
	if set != nil {
		for item := range set.All() {
			line := strconv.AppendUint(append(w.AvailableBuffer(), "item,"...), item.Timestamp, 10)
			w.Write(append(hex.AppendEncode(append(line, ','), item.ID[:]), '\n'))
		}
	}
	w.WriteString("seal\n")
}

// exitStatus waits a little for the program to end, and says how it has. It returns "" if it still runs.
func (p *Process) exitStatus() string {
	select {
	case <-p.exited:
		return " (" + p.cmd.ProcessState.String() + ")"
	case <-time.After(gracePeriod):
		return ""
	}
}

// Close ends the program's input, and the program too if it does not then end by itself.
func (p *Process) Close() {
	p.stdin.Close()
	p.stdout.Close()
	if p.exitStatus() == "" || p.abandoned {
		kill(p.cmd)
		p.exitStatus()
	}
}
