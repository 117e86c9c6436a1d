//go:build !linux

package daemon

// stepAside does nothing where a thread has no priority of its own.
func stepAside() {}
