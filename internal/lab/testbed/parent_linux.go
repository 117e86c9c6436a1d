package testbed

import (
	"os/exec"
	"syscall"
)

// endWithParent leaves no process behind when a test times out or is killed.
func endWithParent(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
