package daemon

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// lowerPriority gives the calling goroutine a thread of its own, which gets a processor only
// when no step wants one. The thread ends with the goroutine, since its priority cannot be raised again.
func lowerPriority() {
	const nice = 15
	runtime.LockOSThread()
	_ = unix.Setpriority(unix.PRIO_PROCESS, unix.Gettid(), nice) // Where that is forbidden, the work is only less polite.
}
