//go:build unix

package lineproto

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// shell prepares a command. It gets a process group of its own, so that all of it can be stopped,
// unless there is a terminal: ssh must be able to ask for a password on that.
func shell(command string) *exec.Cmd {
	cmd := exec.Command("/bin/sh", "-c", command)
	terminal, err := os.Open("/dev/tty")
	if err == nil {
		terminal.Close()
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: err != nil}
	return cmd
}

func kill(cmd *exec.Cmd) {
	pid := cmd.Process.Pid
	targets := []int{-pid}
	if !cmd.SysProcAttr.Setpgid {
		targets = withDescendants(pid)
	}
	for _, target := range targets {
		_ = syscall.Kill(target, syscall.SIGKILL) // it may have ended meanwhile
	}
}

// withDescendants returns a process and, where the system lists them, all that it has started.
func withDescendants(pid int) []int {
	all := []int{pid}
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", pid)) // the pattern is sound
	for _, list := range lists {
		children, _ := os.ReadFile(list) // the thread has ended
		for child := range strings.FieldsSeq(string(children)) {
			if id, err := strconv.Atoi(child); err == nil {
				all = append(all, withDescendants(id)...)
			}
		}
	}
	return all
}
