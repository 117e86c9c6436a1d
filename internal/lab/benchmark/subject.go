package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/lab/cases"
	"github.com/dispatcher/dispatcher/internal/lab/naive"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// manyLabelings is where the targets against the naive dispatcher begin.
	manyLabelings = 50_000
	// unlimited is a budget that no search here uses up.
	unlimited compile.Budget = 1 << 50
)

// subject is a plan, with what is known of it.
type subject struct {
	name string
	// file is the text from which plan was parsed.
	file []byte
	plan *plans.Plan
	// forVerdicts marks the plans of row verdict.
	forVerdicts bool
	feasible    bool
	// labelings is zero if nobody has counted them.
	labelings int
	z3Windows *timedWindows
}

// findSubjects reads or generates the plans that pass the filter.
func (b *bench) findSubjects() error {
	var errLarge, errHard error
	if b.dir == "" {
		b.subjects, errLarge = generate(largeSpecimens(), b.filter)
		b.hard, errHard = generate(hardSpecimens(), b.filter)
	} else {
		b.subjects, errLarge = readSubjects(b.dir, "large", b.filter)
		b.hard, errHard = readSubjects(b.dir, "hard", b.filter)
	}
	return cmp.Or(errLarge, errHard)
}

func (b *bench) source() string {
	source := "a directory of cases"
	if b.dir == "" {
		source = "generated plans"
	}
	if b.projects != "" {
		source += " and PSPLIB's projects"
	}
	return source
}

func readSubjects(dir, group string, filter *regexp.Regexp) ([]*subject, error) {
	all, err := cases.Read(dir)
	if err != nil {
		return nil, err
	}
	var subjects []*subject
	byPath := map[string]*subject{}
	for _, c := range all {
		name := strings.TrimSuffix(filepath.Base(c.Plan), filepath.Ext(c.Plan))
		if c.Group != group || !filter.MatchString(name) {
			continue
		}
		s := byPath[c.Plan]
		if s == nil {
			s = &subject{name: name, forVerdicts: filepath.Base(filepath.Dir(c.Plan)) == "public", feasible: true}
			if s.file, err = os.ReadFile(c.Plan); err != nil {
				return nil, err
			}
			if s.plan, err = plans.ParseCompact(c.Plan, s.file); err != nil {
				return nil, err
			}
			byPath[c.Plan], subjects = s, append(subjects, s)
		}
		if c.Kind == "compile" {
			s.feasible = *c.Want.Feasible
			s.labelings, _ = strconv.Atoi(c.Want.Labelings)
		}
	}
	return subjects, nil
}

func (b *bench) where(keep func(*subject) bool) []*subject {
	return slices.DeleteFunc(slices.Clone(b.subjects), func(s *subject) bool { return !keep(s) })
}

func (b *bench) named(names ...string) []*subject {
	return b.where(func(s *subject) bool { return slices.Contains(names, s.name) })
}

func isFeasible(s *subject) bool { return s.feasible }

func isForVerdicts(s *subject) bool { return s.forVerdicts }

func hasManyLabelings(s *subject) bool { return s.labelings >= manyLabelings }

func (s *subject) compile(budget compile.Budget) (*compile.Compiled, error) {
	return s.compileWithin(context.Background(), budget)
}

// compileWithin uses one thread, as the baselines do.
func (s *subject) compileWithin(ctx context.Context, budget compile.Budget) (*compile.Compiled, error) {
	return compile.Compile(ctx, s.plan, compile.Options{Budget: budget, Workers: 1})
}

// compileAll stores every labeling, and checks their number.
func (s *subject) compileAll() (*compile.Compiled, error) {
	compiled, err := s.compile(unlimited)
	if err != nil {
		return nil, err
	}
	if summary := compiled.Summary(); !summary.Complete || summary.Labelings.String() != strconv.Itoa(s.labelings) {
		return nil, fmt.Errorf("%s: compiled %v labelings, want %d", s.name, summary.Labelings, s.labelings)
	}
	return compiled, nil
}

// compileNaive builds a matrix for every labeling, and checks their number.
func (s *subject) compileNaive() (*naive.Form, error) {
	form, err := naive.Compile(s.plan)
	if err == nil && form.Labelings() != s.labelings {
		err = fmt.Errorf("%s: the naive dispatcher lists %d labelings, want %d", s.name, form.Labelings(), s.labelings)
	}
	return form, err
}
