//go:build !amd64 || purego

package search

import "github.com/dispatcher/dispatcher/plans"

func lengthen(row, beyond []plans.Time, through plans.Time) { lengthenPortably(row, beyond, through) }
