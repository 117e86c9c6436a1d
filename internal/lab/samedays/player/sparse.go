//go:build !dense

package main

import (
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/plans"
)

// The sparse days read plans by coordinates without a matrix, as the daemon does.
var (
	parseSparse = plans.ParseSparse
	loadSparse  = compile.LoadSparse
)
