// Command benchmark measures the engine beside the naive dispatcher and other
// solvers, and prints Markdown tables. docs/performance.md explains the method.
// Without a directory of cases it generates its plans.
//
//	go run ./internal/lab/benchmark [flags] [CASES]
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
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
	section section
	needsZ3 bool
}

var rows = []row{
	{"size", (*bench).size, engineAlone, false},
	{"decide-naive", (*bench).decideBesideNaive, engineAlone, false},
	{"decide-z3", (*bench).decideBesideZ3, engineAlone, true},
	{"windows-z3", (*bench).windowsBesideZ3, engineAlone, true},
	{"query-file", (*bench).queryFileBesideZ3, engineAlone, true},
	{"windows-naive", (*bench).answersBesideNaive, engineAlone, false},
	{"deadline", (*bench).deadline, engineAlone, false},
	{"verdict", (*bench).verdict, engineAlone, true},
	{"hard", (*bench).hardVerdicts, engineAlone, false},
	{"psplib", (*bench).psplib, engineAlone, false},
	{"compile", (*bench).completeCompile, engineAlone, false},
	{"amend", (*bench).amend, engineAlone, false},
	{"reports", (*bench).reports, defaultPath, false},
	{"first-firing", (*bench).firstFiring, defaultPath, false},
	{"trucks", (*bench).trucks, defaultPath, false},
	{"tour-answers", (*bench).tourAnswers, defaultPath, false},
	{"tour-days", (*bench).tourDays, defaultPath, false},
	{"tour-memory", (*bench).tourMemory, defaultPath, false},
	{"handover-days", (*bench).handoverDays, defaultPath, false},
}

// bench holds the plans and the settings that all rows share.
type bench struct {
	// dir is empty if the plans are generated.
	dir string
	// projects is a directory of PSPLIB's files, or empty.
	projects string
	filter   *regexp.Regexp
	// subjects are the plans of group large, and hard those of group hard.
	subjects, hard              []*subject
	days                        int
	runCap, answersCap, hardCap time.Duration
	details                     tables
	summary                     summary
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
	page := flag.String("update", "", "also write the summary and the losses into this Markdown `file`, between its marks")
	flag.StringVar(&b.projects, "psplib", "", "a `directory` of PSPLIB's .sm files, for row psplib")
	flag.IntVar(&b.days, "days", 2, "how many schedules with random delays to run for each plan")
	flag.DurationVar(&b.runCap, "run-cap", 2*time.Second, "the most that Z3 may take over one run")
	flag.DurationVar(&b.answersCap, "answer-cap", 30*time.Second, "the most that one verdict or one set of windows may take")
	flag.DurationVar(&b.hardCap, "hard-cap", 15*time.Second, "the most that one solver may take over a verdict of rows hard and psplib")
	flag.Parse()
	if flag.NArg() > 1 || b.days < 1 {
		flag.Usage()
		return errors.New("want at most one directory of cases after the flags, and at least one day")
	}
	wanted := strings.Split(*chosen, ",")
	for _, name := range wanted {
		if !slices.Contains(names, name) {
			return fmt.Errorf("no row %q; there are %s", name, strings.Join(names, ", "))
		}
	}
	var err error
	if b.filter, err = regexp.Compile(*pattern); err != nil {
		return err
	}
	b.dir = flag.Arg(0)
	if err := b.findSubjects(); err != nil {
		return err
	}

	began := time.Now()
	if err := b.measure(wanted); err != nil {
		return err
	}
	if b.details.text == "" && len(b.summary.notes) == 0 {
		return fmt.Errorf("no plan of those rows matches %q", *pattern)
	}
	var results tables
	b.summary.print(&results)
	results.printLine(fmt.Sprintf("\nMeasured on %s in %s on %d CPUs, %s %s/%s.", b.source(), time.Since(began).Round(time.Second), runtime.NumCPU(), runtime.Version(), runtime.GOOS, runtime.GOARCH))
	if *page == "" {
		return nil
	}
	return updatePage(*page, results.text)
}

// measure runs the named rows, and adds what they find to the summary.
func (b *bench) measure(wanted []string) error {
	for _, r := range rows {
		if !slices.Contains(wanted, r.name) {
			continue
		}
		if _, err := exec.LookPath("z3"); r.needsZ3 && err != nil {
			b.summary.skip("row `"+r.name+"`", "z3 is not installed")
			continue
		}
		found, err := r.measure(b)
		if err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
		b.summary.findings[r.section] = append(b.summary.findings[r.section], found...)
	}
	return nil
}
