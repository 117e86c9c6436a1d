//go:build !unix

package main

import "time"

var processBegan = time.Now()

// processorTime falls back on the time that has passed.
func processorTime() time.Duration { return time.Since(processBegan) }
