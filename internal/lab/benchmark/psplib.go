package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/lab/peers"
)

// psplib times the verdicts of projects at their least makespan and at one below, beside CP-SAT.
func (b *bench) psplib() ([]finding, error) {
	if b.projects == "" {
		b.summary.skip("row `psplib`", "-psplib names no directory")
		return nil, nil
	}
	cpsat, err := peers.StartCPSAT()
	if errors.Is(err, peers.ErrMissing) {
		b.summary.skip("row `psplib`", err.Error())
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer cpsat.Close()
	b.summary.note(cpsatNote)
	return b.raceOnProjects(peer{"CP-SAT", cpsat.Verdict})
}

// projectTally has the ratios of the plans that both solvers finish, and counts the others.
type projectTally struct {
	// long has those of all that take either solver over 50 ms.
	all, long            ratios
	beyondThem, beyondUs int
}

func (t *projectTally) add(theirs, ours timing) {
	if theirs.capped {
		t.beyondThem++
	}
	if ours.capped {
		t.beyondUs++
	}
	if theirs.capped || ours.capped {
		return
	}
	t.all = append(t.all, ratio(theirs.took, ours.took))
	if max(theirs.took, ours.took) > 50*time.Millisecond {
		t.long = append(t.long, ratio(theirs.took, ours.took))
	}
}

func (b *bench) raceOnProjects(rival peer) ([]finding, error) {
	files, err := filepath.Glob(filepath.Join(b.projects, "*.sm"))
	if err != nil || len(files) == 0 {
		return nil, fmt.Errorf("found no .sm file in %s", b.projects)
	}
	what := "PSPLIB verdicts against " + rival.name
	b.details.printHead("PSPLIB, by processor time", "plan", "feasible", "ours", rival.name, "ratio")
	var tally projectTally
	for _, file := range files {
		name := strings.TrimSuffix(filepath.Base(file), ".sm")
		if !b.filter.MatchString(name) {
			continue
		}
		subjects, err := aroundOptimum(name, file, b.hardCap)
		if errors.Is(err, context.DeadlineExceeded) {
			tally.beyondUs += 2
			b.details.printRow(name, "the optimum was not found", timing{b.hardCap, true}.String(), "", "")
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		for _, s := range subjects {
			theirs, ours, err := s.raceOnProcessor(rival, b.hardCap)
			if err != nil {
				return nil, err
			}
			tally.add(theirs, ours)
			b.summary.compare(what, s.name, theirs, ours)
			b.details.printRow(s.name, fmt.Sprint(s.feasible), ours.String(), theirs.String(), boundedFactor(theirs, ours))
		}
	}
	remark := fmt.Sprintf("; left out are %d that %s did not finish, and %d that we did not", tally.beyondThem, rival.name, tally.beyondUs)
	findings := onAverage(what, 2, tally.all, remark)
	for _, f := range onAverage("those of them that take either over 50 ms", 2, tally.long, "") {
		findings = append(findings, finding{what: f.what, measured: f.measured})
	}
	return findings, nil
}

// aroundOptimum returns a project at its least makespan and at one below. The engine finds that makespan by bisection,
// and a peer that agrees on both verdicts confirms it.
func aroundOptimum(name, file string, limit time.Duration) ([]*subject, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	p, err := parseProject(string(text))
	if err != nil {
		return nil, err
	}
	at := func(makespan int, feasible bool) *subject {
		return &subject{name: fmt.Sprintf("%s in %d", name, makespan), plan: p.plan(makespan), feasible: feasible}
	}
	tooShort, enough := 0, p.totalDuration()
	for tooShort+1 < enough {
		middle := (tooShort + enough) / 2
		ctx, cancel := context.WithTimeout(context.Background(), limit)
		compiled, err := at(middle, true).compileWithin(ctx, compile.VerdictOnly)
		cancel()
		switch {
		case err != nil:
			return nil, err
		case compiled.Feasible():
			enough = middle
		default:
			tooShort = middle
		}
	}
	return []*subject{at(enough, true), at(tooShort, false)}, nil
}

// raceOnProcessor takes the processor time of both verdicts, and checks them. Ours is the mean of some
// repetitions, with the garbage collector's threads.
func (s *subject) raceOnProcessor(rival peer, limit time.Duration) (theirs, ours timing, err error) {
	times, err := repeat(func() (durations, error) {
		ctx, cancel := context.WithTimeout(context.Background(), limit)
		defer cancel()
		began := processorTime()
		compiled, err := s.compileWithin(ctx, compile.VerdictOnly)
		took := durations{processorTime() - began}
		if errors.Is(err, context.DeadlineExceeded) {
			ours.capped = true
			return took, nil
		} else if err != nil {
			return nil, err
		}
		return took, s.checkVerdict("the engine", compiled.Feasible())
	})
	if err != nil {
		return timing{}, timing{}, err
	}
	ours.took = times.all().mean()
	verdict, err := rival.solve(s.plan, limit)
	if err == nil && !verdict.Capped {
		err = s.checkVerdict(rival.name, verdict.Feasible)
	}
	return timing{verdict.Took, verdict.Capped}, ours, err
}
