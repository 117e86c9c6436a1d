package main

import (
	"fmt"
	"regexp"
	"slices"
	"time"
)

// families group plans by name. Solvers differ far more between families than within one, so a mean over all plans
// would tell mostly how many of each there are.
var families = []struct {
	title string
	names *regexp.Regexp
}{
	{"job shops", regexp.MustCompile(`^(ft\d|la\d|orb\d|shop-)`)},
	{"docks", regexp.MustCompile(`^dock-`)},
	{"dense random DTPs", regexp.MustCompile(`^dtp-`)},
	{"industrial DTPs", regexp.MustCompile(`^industrial-`)},
	{"`orrz` DTPs", regexp.MustCompile(`^orrz-`)},
	{"tours", regexp.MustCompile(`^(n\d+w|rbg\d|tour-)`)},
	{"other plans", regexp.MustCompile(``)},
}

// duel is one plan's verdict: our time, and that of one other solver.
type duel struct {
	plan         string
	theirs, ours timing
}

// judgeByFamily compares times only on the plans that both sides finish, so that the limit sets no ratio, and counts
// the others. A plan that we do not finish misses the target.
func judgeByFamily(what, peer string, limit time.Duration, duels []duel) (findings []finding) {
	const target = 2
	duels = slices.Clone(duels)
	for _, family := range families {
		isMember := func(d duel) bool { return family.names.MatchString(d.plan) }
		var both ratios
		var members, beyondThem, beyondUs int
		for _, d := range duels {
			if !isMember(d) {
				continue
			}
			members++
			if d.theirs.capped {
				beyondThem++
			}
			if d.ours.capped {
				beyondUs++
			}
			if !d.theirs.capped && !d.ours.capped {
				both = append(both, ratio(d.theirs.took, d.ours.took))
			}
		}
		duels = slices.DeleteFunc(duels, isMember)
		if members == 0 {
			continue
		}
		f := finding{what: what + ": " + family.title, measured: "no plan that both finish"}
		if len(both) > 0 || beyondUs > 0 {
			f.target = factor(target) + " (geometric mean)"
		}
		if len(both) > 0 {
			f.measured = fmt.Sprintf("%s over the %d that both finish, least %s, slower on %d", factor(both.geometricMean()), len(both), factor(slices.Min(both)), both.losses())
			f.met = beyondUs == 0 && both.geometricMean() >= target
		}
		f.measured += fmt.Sprintf("; of %d plans, %s did not finish %d in %v, and we %d", members, peer, beyondThem, limit, beyondUs)
		findings = append(findings, f)
	}
	return findings
}
