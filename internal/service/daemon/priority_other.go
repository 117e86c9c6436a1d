//go:build !linux

package daemon

// lowerPriority does nothing where a thread has no priority of its own.
func lowerPriority() {}
