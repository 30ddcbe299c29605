package command

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/cmd/specctl/internal/output"
	"github.com/specctl/specctl/pkg/render"
)

// A usageError is a fault in the command line.
type usageError string

func (e usageError) Error() string { return string(e) }

// Usagef returns an error in the command line, which ends the run.
func Usagef(format string, args ...any) error { return usageError(fmt.Sprintf(format, args...)) }

// A finalError leaves no use in reading on.
type finalError struct{ error }

func (e finalError) Unwrap() error { return e.error }

// Final makes an error, if there is one, end the run.
func Final(err error) error {
	if err == nil {
		return nil
	}
	return finalError{err}
}

// errNothingToDo makes a command print its usage.
var errNothingToDo = errors.New("nothing to do")

// Ledger returns the record of the run.
func (e *Env) Ledger() *ledger.Ledger { return &e.ledger }

// Answer records the answer to a command's question.
func (e *Env) Answer(yes bool) { e.ledger.Answer(yes) }

// Fail reports an error, after which other inputs may still be processed.
func (e *Env) Fail(err error) {
	message := err.Error()
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok { // the system call's name tells a user nothing
		message = strings.Replace(message, pathErr.Op+" "+pathErr.Path, pathErr.Path, 1)
		message = strings.Replace(message, pathErr.Path+": "+pathErr.Path+": ", pathErr.Path+": ", 1)
	}
	e.Say("%s%s", message, e.adviceOn(err))
	e.firstFailure = cmp.Or(e.firstFailure, err)
	e.ledger.Fail(err)
}

// CarryOn reports an error that concerns one input or one part of it, and returns only one that ends the run.
func (e *Env) CarryOn(err error) error {
	if err == nil || EndsRun(err) {
		return err
	}
	e.Fail(err)
	return nil
}

// EndsRun reports whether there is no use in going on to the next input after err.
func EndsRun(err error) bool {
	_, isWrite := errors.AsType[*render.WriteError](err)
	_, isUsage := errors.AsType[usageError](err)
	_, isFinal := errors.AsType[finalError](err)
	return isWrite || isUsage || isFinal || errors.Is(err, output.ErrInterrupted)
}

// About says what an error is about, unless it is one that ends the run.
func About(name string, err error) error {
	if err == nil || EndsRun(err) {
		return err
	}
	return fmt.Errorf("%s: %w", name, err)
}

// Finish turns how a command ended into the exit status.
func (e *Env) Finish(cmd *cobra.Command, err error) int {
	e.collector.restore()
	e.Mention("", e.ledger.TakeFindings())
	_, isUsage := errors.AsType[usageError](err)
	switch {
	case err == nil, isClosedPipe(err):
	case errors.Is(err, errNothingToDo):
		writeHelp(e.Err, e.ErrWidth, cmd)
		e.ledger.Fail(err)
	case isUsage || !e.started: // cobra's own errors are all about usage
		e.Fail(err)
		fmt.Fprintf(e.Err, "Run '%s --help' for usage.\n", cmd.CommandPath())
	default:
		e.Fail(err)
	}
	if e.started && !isUsage {
		e.closeOutput()
	}
	return int(e.ledger.Status())
}

func (e *Env) closeOutput() {
	err := e.renderer.Close(e.page.record())
	if missing, is := errors.AsType[*render.FieldError](err); is && missing.Paths == nil && e.firstFailure != nil {
		return // nothing was read, as has been said
	}
	if err != nil && !isClosedPipe(err) {
		e.Fail(err)
	}
}

// isClosedPipe reports whether the reader of the output has gone. On Unix a signal ends the program first.
func isClosedPipe(err error) bool {
	const brokenPipe, noData = syscall.Errno(109), syscall.Errno(232)
	if _, isWrite := errors.AsType[*render.WriteError](err); !isWrite {
		return false
	}
	if runtime.GOOS == "windows" {
		return errors.Is(err, brokenPipe) || errors.Is(err, noData)
	}
	return errors.Is(err, syscall.EPIPE)
}
