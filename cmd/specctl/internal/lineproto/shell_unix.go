//go:build unix

package lineproto

import (
	"os"
	"os/exec"
	"syscall"
)

// shell prepares a command. It gets a process group of its own, so that all of it can be stopped,
// unless there is a terminal: ssh must be able to ask for a password on that.
func shell(command string) *exec.Cmd {
	cmd := exec.Command("/bin/sh", "-c", command)
	terminal, err := os.Open("/dev/tty")
	if cmd.SysProcAttr = (&syscall.SysProcAttr{Setpgid: err != nil}); err == nil {
		terminal.Close()
	}
	return cmd
}

func kill(cmd *exec.Cmd) {
	pid := cmd.Process.Pid
	if cmd.SysProcAttr.Setpgid {
		pid = -pid
	}
	_ = syscall.Kill(pid, syscall.SIGKILL) // it may have ended meanwhile
}
