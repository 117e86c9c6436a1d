package main

import (
	"runtime"
	"runtime/debug"
	"time"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/lab/naive"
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
		form, err := s.compileNaive()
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
		times, err := repeatWhole(func() error { _, err := s.compileAll(); return err })
		if err != nil {
			return nil, err
		}
		theirs, err := s.timeNaiveCompile()
		if err != nil {
			return nil, err
		}
		r := b.summary.compare("complete compile against naive", s.name, finished(theirs), finished(times.mean()))
		b.details.printRow(s.name, count(s.labelings), span(times.mean()), span(theirs), factor(r))
		if s.name == "tour-12" {
			findings = onEveryPlan("complete compile of tour-12, against building the naive form", 10, ratios{r})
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
