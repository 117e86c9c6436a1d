// Package wait sleeps in a way that a context can interrupt.
package wait

import (
	"context"
	"time"
)

// For sleeps, and reports whether the duration passed before ctx ended.
func For(ctx context.Context, duration time.Duration) bool {
	select {
	case <-time.After(duration):
		return true
	case <-ctx.Done():
		return false
	}
}
