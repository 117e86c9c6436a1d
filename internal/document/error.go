// Package document holds the type behind plans.FileError. Its path is part of the
// released API, so it stays here while the readers are in files/document.
package document

import "fmt"

// Error is a fault in a file.
type Error struct {
	File string
	// Line counts from 1. It is 0 if the fault has no one line.
	Line  int
	Cause error
}

func (e *Error) Error() string {
	switch {
	case e.File == "":
		return e.Cause.Error()
	case e.Line == 0:
		return fmt.Sprintf("%s: %v", e.File, e.Cause)
	}
	return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Cause)
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Cause }
