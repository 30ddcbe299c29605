package lineproto

import (
	"os/exec"
	"syscall"
)

// shell prepares a command. cmd.exe has its own rules for quotes, so it gets the line as typed.
func shell(command string) *exec.Cmd {
	cmd := exec.Command("cmd.exe")
	cmd.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd.exe /d /s /c "` + command + `"`}
	return cmd
}

func kill(cmd *exec.Cmd) {
	_ = cmd.Process.Kill() // it may have ended meanwhile
}
