//go:build dense

package main

import (
	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/plans"
)

// A revision without sparse travel plays the sparse days on a matrix, which must mean the same.
var (
	parseSparse = plans.ParseCompact
	loadSparse  = compile.LoadContext
)
