package main

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/internal/lab/z3/baseline"
)

func (b *bench) size() ([]finding, error) {
	b.details.printHead("Compiled size", "plan", "labelings", "on disk", "loaded", "matrices", "over disk", "over loaded", "edge lists", "over disk", "over loaded")
	var onDisk, loaded ratios
	for _, s := range b.where(hasManyLabelings) {
		compiled, err := s.compileAll()
		if err != nil {
			return nil, err
		}
		file, err := compiled.MarshalBinary()
		if err != nil {
			return nil, err
		}
		heap, err := loadedBytes(file)
		if err != nil {
			return nil, err
		}
		form, err := naive.Compile(s.plan)
		if err != nil {
			return nil, err
		}
		matrices, edges := form.Bytes(), int(compiled.Summary().EdgeListBytes.Int64())
		onDisk, loaded = append(onDisk, ratio(matrices, len(file))), append(loaded, ratio(matrices, heap))
		b.details.printRow(s.name, count(s.labelings), volume(len(file)), volume(heap),
			volume(matrices), factor(ratio(matrices, len(file))), factor(ratio(matrices, heap)),
			volume(edges), factor(ratio(edges, len(file))), factor(ratio(edges, heap)))
	}
	return append(onEveryPlan("size on disk, against a matrix per labeling", 1000, onDisk),
		onEveryPlan("size loaded, against a matrix per labeling", 1000, loaded)...), nil
}

// loadedBytes is the heap that a loaded file holds, its plan included.
func loadedBytes(file []byte) (int, error) {
	const copies = 8 // to drown what the runtime itself allocates meanwhile
	kept := make([]*compile.Compiled, copies)
	before := liveHeap()
	for i := range kept {
		var err error
		if kept[i], err = compile.Load(append([]byte(nil), file...)); err != nil {
			return 0, err
		}
	}
	defer runtime.KeepAlive(kept)
	defer runtime.KeepAlive(file)
	return (liveHeap() - before) / copies, nil
}

func (b *bench) completeCompile() (findings []finding, err error) {
	b.details.printHead("Complete compile", "plan", "labelings", "ours", "naive", "ratio")
	for _, s := range b.where(hasManyLabelings) {
		ours, err := typicalTime(func() error { _, err := s.compileAll(); return err })
		if err != nil {
			return nil, err
		}
		theirs, err := s.timeNaiveCompile()
		if err != nil {
			return nil, err
		}
		b.details.printRow(s.name, count(s.labelings), span(ours), span(theirs), factor(ratio(theirs, ours)))
		if s.name == "tour-12" {
			findings = onEveryPlan("complete compile of tour-12, against building the naive form", 10, ratios{ratio(theirs, ours)})
		}
	}
	return findings, nil
}

// timeNaiveCompile builds the matrices twice and times the second, with the
// collector off. The first mostly measures how fast the kernel hands out pages.
func (s *subject) timeNaiveCompile() (took time.Duration, err error) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	for i := 0; i < 2 && err == nil; i++ {
		runtime.GC()
		began := time.Now()
		_, err = naive.Compile(s.plan)
		took = time.Since(began)
	}
	return took, err
}

func (b *bench) verdict() ([]finding, error) {
	b.details.printHead("Verdict", "plan", "feasible", "ours", "Z3", "ratio")
	var all ratios
	for _, s := range b.where(isPublic) {
		check := func(who string, feasible bool) error {
			if feasible != s.feasible {
				return fmt.Errorf("%s: %s gives the wrong verdict", s.name, who)
			}
			return nil
		}
		ours, err := typicalTime(func() error {
			compiled, err := s.compile(compile.VerdictOnly)
			if err != nil {
				return err
			}
			return check("the engine", compiled.Feasible())
		})
		if err != nil {
			return nil, err
		}
		theirs, err := s.fastestZ3(z3Job{tunings: everyTuning, limit: b.answersCap}, func(ctx context.Context, z3 *baseline.Run) (durations, error) {
			began := time.Now()
			feasible, err := z3.Verdict(ctx)
			if err == nil {
				err = check("Z3", feasible)
			}
			return durations{time.Since(began)}, err
		})
		if err != nil {
			return nil, err
		}
		r := ratio(theirs.times.total(), ours)
		all = append(all, r)
		b.details.printRow(s.name, fmt.Sprint(s.feasible), span(ours), atLeast(theirs.capped, span(theirs.times.total())), atLeast(theirs.capped, factor(r)))
	}
	return onAverage("verdict on the public plans, against Z3", 2, all, ""), nil
}
