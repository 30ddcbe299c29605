package cli

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// The exit statuses. With several inputs the highest is returned.
const (
	statusYes      = 0 // sound, equal, covered, found
	statusNo       = 1 // a failing finding, different, not covered, nothing found
	statusNoAnswer = 2 // any error
)

// A usageError is a fault in the command line.
type usageError string

func (e usageError) Error() string { return string(e) }

func usagef(format string, args ...any) error { return usageError(fmt.Sprintf(format, args...)) }

// errNothingToDo makes a command print its usage.
var errNothingToDo = errors.New("nothing to do")

// answer records the answer to a command's question.
func (a *app) answer(yes bool) {
	if !yes {
		a.status = max(a.status, statusNo)
	}
}

// fail reports an error, after which other inputs may still be processed.
func (a *app) fail(err error) {
	message := err.Error()
	if errors.Is(err, wire.ErrLimit) && strings.Contains(message, "size limit") {
		message += "; --max-size raises it"
	}
	a.say("%s", message)
	a.status = statusNoAnswer
}

// say writes a line to standard error.
func (a *app) say(format string, args ...any) {
	a.progress.stop()
	fmt.Fprintf(a.Err, "specctl: %s\n", render.Escape(fmt.Sprintf(format, args...)))
}

// finish turns how a command ended into the exit status.
func (a *app) finish(cmd *cobra.Command, err error) int {
	a.progress.stop()
	_, isUsage := errors.AsType[usageError](err)
	switch {
	case err == nil, isClosedPipe(err):
	case errors.Is(err, errNothingToDo):
		fmt.Fprint(a.Err, cmd.UsageString())
		a.status = statusNoAnswer
	case isUsage || !a.started: // cobra's own errors are all about usage
		a.fail(err)
		fmt.Fprintf(a.Err, "Run '%s --help' for usage.\n", cmd.CommandPath())
	default:
		a.fail(err)
	}
	return a.status
}

// isClosedPipe reports whether the reader of the output has gone. On Unix a signal ends the program first.
func isClosedPipe(err error) bool {
	const brokenPipe, noData = syscall.Errno(109), syscall.Errno(232)
	_, isWrite := errors.AsType[*render.WriteError](err)
	return isWrite && (errors.Is(err, syscall.EPIPE) || runtime.GOOS == "windows" && (errors.Is(err, brokenPipe) || errors.Is(err, noData)))
}
