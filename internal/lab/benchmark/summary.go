package main

import (
	"fmt"
	"slices"
)

// section is one table of the summary.
type section int

const (
	defaultPath section = iota
	engineAlone
)

var sectionTitles = [...]string{
	defaultPath: "The default path: the daemon's policy, options and budget",
	engineAlone: "The engine beside baselines: policy earliest, no reports",
}

// finding is one line of the summary. One with no target only reports.
type finding struct {
	what, target, measured string
	met                    bool
}

// loss is a plan on which a baseline was faster.
type loss struct {
	what, plan   string
	theirs, ours timing
}

// summary is what the page keeps of a run.
type summary struct {
	findings [len(sectionTitles)][]finding
	losses   []loss
	// notes say how a solver was run, or why it was not.
	notes []string
}

// compare returns how many times faster the engine was, and notes a loss.
func (s *summary) compare(what, plan string, theirs, ours timing) float64 {
	if neitherFinished := theirs.capped && ours.capped; !neitherFinished && (ours.capped || theirs.took < ours.took) {
		s.losses = append(s.losses, loss{what, plan, theirs, ours})
	}
	return ratio(theirs.took, ours.took)
}

// note adds a line, unless another row has added it.
func (s *summary) note(line string) {
	if !slices.Contains(s.notes, line) {
		s.notes = append(s.notes, line)
	}
}

func (s *summary) skip(what, why string) { s.note(fmt.Sprintf("Skipped %s: %s.", what, why)) }

func (s *summary) print(t *tables) {
	for i, findings := range s.findings {
		t.printHead(sectionTitles[i], "what", "target", "measured", "met")
		for _, f := range findings {
			if f.target == "" {
				t.printRow(f.what, "none", f.measured, "")
			} else {
				t.printRow(f.what, f.target, f.measured, yesNo(f.met))
			}
		}
	}
	for _, line := range s.notes {
		t.printLine("\n" + line)
	}
	t.printHead("Losses", "what", "plan", "ours", "the baseline", "ratio")
	for _, l := range s.losses {
		t.printRow(l.what, l.plan, l.ours.String(), l.theirs.String(), boundedFactor(l.theirs, l.ours))
	}
	if len(s.losses) == 0 {
		t.printLine("\nNo baseline was faster on any plan that was measured.")
	}
}

// onEveryPlan judges the worst of the plans' ratios. Without plans it finds nothing.
func onEveryPlan(what string, target float64, r ratios) []finding {
	if len(r) == 0 {
		return nil
	}
	measured := factor(slices.Min(r))
	if len(r) > 1 {
		measured += " to " + factor(slices.Max(r))
	}
	return []finding{{what, factor(target), measured, slices.Min(r) >= target}}
}

// onAverage judges the geometric mean of the plans' ratios.
func onAverage(what string, target float64, r ratios, remark string) []finding {
	if len(r) == 0 {
		return nil
	}
	measured := fmt.Sprintf("%s over %d plans, least %s, slower on %d%s", factor(r.geometricMean()), len(r), factor(slices.Min(r)), r.losses(), remark)
	return []finding{{what, factor(target) + " (geometric mean)", measured, r.geometricMean() >= target}}
}

// unlessCapped fails the findings if the engine ran into a cap, which makes their ratios upper bounds.
func unlessCapped(capped int, findings []finding) []finding {
	for i := range findings {
		if capped > 0 {
			findings[i].measured, findings[i].met = "≤ "+findings[i].measured, false
		}
	}
	return findings
}
