// Command benchmark measures the engine beside the naive dispatcher and Z3, and
// prints Markdown tables. docs/performance.md explains the method.
//
//	go run ./internal/lab/benchmark [flags] CASES
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"
)

// row measures one target. It prints its details and returns its findings.
type row struct {
	name    string
	measure func(*bench) ([]finding, error)
}

var rows = []row{
	{"size", (*bench).size},
	{"decide-naive", (*bench).decideBesideNaive},
	{"decide-z3", (*bench).decideBesideZ3},
	{"windows-z3", (*bench).windowsBesideZ3},
	{"windows-naive", (*bench).windowsBesideNaive},
	{"verdict", (*bench).verdict},
	{"compile", (*bench).completeCompile},
	{"first-firing", (*bench).firstFiring},
	{"trucks", (*bench).trucks},
	{"amend", (*bench).amend},
	{"tour-answers", (*bench).tourAnswers},
	{"tour-days", (*bench).tourDays},
	{"tour-memory", (*bench).tourMemory},
	{"handover-days", (*bench).handoverDays},
}

// bench holds the plans and the settings that all rows share.
type bench struct {
	dir                string
	subjects           []*subject
	days               int
	runCap, answersCap time.Duration
	details            tables
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "benchmark:", err)
		os.Exit(1)
	}
}

func run() error {
	if os.Getenv(childVariable) != "" {
		return child(os.Args[1])
	}
	var names []string
	for _, r := range rows {
		names = append(names, r.name)
	}
	b := &bench{}
	chosen := flag.String("rows", strings.Join(names, ","), "the rows to measure")
	pattern := flag.String("plans", "", "measure only the plans whose name matches this `regexp`")
	page := flag.String("update", "", "also write the tables into this Markdown `file`, between its marks")
	flag.IntVar(&b.days, "days", 2, "how many schedules with random delays to run for each plan")
	flag.DurationVar(&b.runCap, "run-cap", 2*time.Second, "the most that Z3 may take over one run")
	flag.DurationVar(&b.answersCap, "answer-cap", 30*time.Second, "the most that one verdict or one set of windows may take")
	flag.Parse()
	if flag.NArg() != 1 || b.days < 1 {
		flag.Usage()
		return errors.New("want the directory of cases after the flags, and at least one day")
	}
	wanted := strings.Split(*chosen, ",")
	for _, name := range wanted {
		if !slices.Contains(names, name) {
			return fmt.Errorf("no row %q; there are %s", name, strings.Join(names, ", "))
		}
	}
	filter, err := regexp.Compile(*pattern)
	if err != nil {
		return err
	}
	b.dir = flag.Arg(0)
	if b.subjects, err = readSubjects(b.dir, filter); err != nil {
		return err
	}

	began := time.Now()
	var findings []finding
	for _, r := range rows {
		if slices.Contains(wanted, r.name) {
			found, err := r.measure(b)
			if err != nil {
				return fmt.Errorf("%s: %w", r.name, err)
			}
			findings = append(findings, found...)
		}
	}
	var summary tables
	summary.printFindings(findings)
	summary.printLine(fmt.Sprintf("\nMeasured in %s on %d CPUs, %s %s/%s.", time.Since(began).Round(time.Second), runtime.NumCPU(), runtime.Version(), runtime.GOOS, runtime.GOARCH))
	if *page == "" {
		return nil
	}
	return updatePage(*page, summary.text+b.details.text)
}
