//go:build !purego

package search

import (
	"golang.org/x/sys/cpu"

	"github.com/dispatcher/dispatcher/plans"
)

func lengthen(row, beyond []plans.Time, through plans.Time) {
	if cpu.X86.HasAVX2 {
		lengthenAVX2(&row[0], &beyond[:len(row)][0], len(row), through)
	} else {
		lengthenPortably(row, beyond, through)
	}
}

//go:noescape
func lengthenAVX2(row, beyond *plans.Time, length int, through plans.Time)
