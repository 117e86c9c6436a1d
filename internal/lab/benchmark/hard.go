package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/internal/lab/peers"
	"github.com/dispatcher/dispatcher/plans"
)

const cpsatNote = "CP-SAT runs as WebAssembly on one thread. A native build would be faster, and so would more threads."

// peer is another solver of verdicts.
type peer struct {
	name  string
	solve func(*plans.Plan, time.Duration) (peers.Verdict, error)
}

// race is one plan's verdict: our time, and that of each peer.
type race struct {
	ours   timing
	theirs []timing
}

// hardVerdicts times the plans of group hard beside the peers that are installed.
func (b *bench) hardVerdicts() ([]finding, error) {
	if len(b.hard) == 0 {
		return nil, nil
	}
	var installed []peer
	if yices, err := peers.FindYices(); err != nil {
		b.summary.skip("Yices", err.Error())
	} else {
		installed = append(installed, peer{"Yices", yices.Verdict})
	}
	if cpsat, err := peers.StartCPSAT(); errors.Is(err, peers.ErrMissing) {
		b.summary.skip("CP-SAT", err.Error())
	} else if err != nil {
		return nil, err
	} else {
		defer cpsat.Close()
		installed = append(installed, peer{"CP-SAT", cpsat.Verdict})
		b.summary.note(cpsatNote)
	}
	return b.raceAgainst(installed)
}

func (b *bench) raceAgainst(rivals []peer) ([]finding, error) {
	headings := []string{"plan", "feasible", "ours"}
	var names []string
	for _, p := range rivals {
		names, headings = append(names, p.name), append(headings, p.name, "ratio")
	}
	b.details.printHead("Hard verdicts", headings...)
	var races []race
	duels := make([][]duel, len(rivals))
	for _, s := range b.hard {
		ours, err := s.timeVerdict(b.hardCap)
		if err != nil {
			return nil, err
		}
		r, cells := race{ours: ours}, []string{s.name, fmt.Sprint(s.feasible), ours.String()}
		for i, p := range rivals {
			verdict, err := p.solve(s.plan, b.hardCap)
			if err == nil && !verdict.Capped {
				err = s.checkVerdict(p.name, verdict.Feasible)
			}
			if err != nil {
				return nil, err
			}
			theirs := timing{verdict.Took, verdict.Capped}
			b.summary.compare("hard verdict against "+p.name, s.name, theirs, ours)
			duels[i] = append(duels[i], duel{s.name, theirs, ours})
			r.theirs, cells = append(r.theirs, theirs), append(cells, theirs.String(), boundedFactor(theirs, ours))
		}
		races = append(races, r)
		b.details.printRow(cells...)
	}
	var findings []finding
	for i, name := range names {
		findings = append(findings, judgeByFamily("hard verdicts against "+name, name, b.hardCap, duels[i])...)
	}
	return append(findings, judgeBestPeer(names, races)...), nil
}

// judgeBestPeer finds the plan on which we trail the better peer most, among those that take it long. A
// capped peer counts with the time that it had, which is against us.
func judgeBestPeer(names []string, races []race) []finding {
	const long, most = 50 * time.Millisecond, 3
	var worst float64
	var counted int
	capped := false
	for _, r := range races {
		var best time.Duration
		for i, theirs := range r.theirs {
			if i == 0 || theirs.took < best {
				best = theirs.took
			}
		}
		if best > long {
			worst, capped = max(worst, ratio(r.ours.took, best)), capped || r.ours.capped
			counted++
		}
	}
	if counted == 0 {
		return nil
	}
	return []finding{{
		fmt.Sprintf("hard verdicts, our time over the best of %s where that is over %s", strings.Join(names, " and "), span(long)), "at most " + factor(most),
		fmt.Sprintf("%s at worst, over %d plans", atLeast(capped, factor(worst)), counted), worst <= most && !capped,
	}}
}
