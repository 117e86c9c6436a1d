package main

import (
	"flag"
	"regexp"
	"testing"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/dispatch"
)

// These benchmarks run the engine's side of the rows alone, for profiling:
//
//	go test ./internal/lab/benchmark -bench 'Day/tour-12/delayed' -cpuprofile cpu.out
var casesDir = flag.String("cases", "../../../../shared/cases", "directory of plans with known answers")

func eachSubject(b *testing.B, keep func(*subject) bool, measure func(*testing.B, *subject)) {
	subjects, err := readSubjects(*casesDir, "large", regexp.MustCompile(""))
	if err != nil {
		b.Skip(err)
	}
	for _, s := range (&bench{subjects: subjects}).where(keep) {
		b.Run(s.name, func(b *testing.B) {
			b.ReportAllocs()
			measure(b, s)
		})
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func BenchmarkVerdict(b *testing.B) {
	eachSubject(b, isForVerdicts, func(b *testing.B, s *subject) {
		for b.Loop() {
			must(s.compile(compile.VerdictOnly))
		}
	})
}

func BenchmarkCompleteCompile(b *testing.B) {
	eachSubject(b, hasManyLabelings, func(b *testing.B, s *subject) {
		for b.Loop() {
			must(s.compile(unlimited))
		}
	})
}

func BenchmarkWindows(b *testing.B) {
	eachSubject(b, isFeasible, func(b *testing.B, s *subject) {
		for b.Loop() {
			must(dispatch.Begin(must(compile.Compile(b.Context(), s.plan, compile.Options{Budget: compile.NoSearch, KeepUndecided: true}))).Ask(b.Context(), windowsAlone))
		}
	})
}

func BenchmarkDay(b *testing.B) {
	eachSubject(b, isFeasible, func(b *testing.B, s *subject) {
		compiled := must(s.compile(compile.QuickBudget))
		for _, schedule := range must((&bench{days: 1}).schedules(compiled)) {
			b.Run(schedule.name, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if err := schedule.days[0].play(compiled, func(_ *dispatch.Machine, step func()) { step() }); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*schedule.decisions()), "ns/decision")
			})
		}
	})
}

func BenchmarkAmend(b *testing.B) {
	eachSubject(b, hasManyLabelings, func(b *testing.B, s *subject) {
		compiled, amendments := must(s.compileAll()), tightenings(s.plan)
		if len(amendments) == 0 {
			b.Skip("no window to tighten")
		}
		for i := 0; b.Loop(); i++ {
			_, _, _ = timeAmendment(compiled, amendments[i%len(amendments)]) // a refusal is work too
		}
	})
}
