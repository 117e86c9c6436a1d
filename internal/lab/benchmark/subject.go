package main

import (
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/dispatcher/dispatcher/compile"
	"github.com/dispatcher/dispatcher/internal/lab/cases"
	"github.com/dispatcher/dispatcher/plans"
)

const (
	// manyLabelings is where the targets against the naive dispatcher begin.
	manyLabelings = 50_000
	// unlimited is a budget that no search here uses up.
	unlimited compile.Budget = 1 << 50
)

// subject is a plan of group large, with what the cases know of it.
type subject struct {
	name, path string
	plan       *plans.Plan
	public     bool
	feasible   bool
	// labelings is zero if nobody has counted them.
	labelings int
}

func readSubjects(dir string, filter *regexp.Regexp) ([]*subject, error) {
	all, err := cases.Read(dir)
	if err != nil {
		return nil, err
	}
	var subjects []*subject
	byPath := map[string]*subject{}
	for _, c := range all {
		name := strings.TrimSuffix(filepath.Base(c.Plan), filepath.Ext(c.Plan))
		if c.Group != "large" || !filter.MatchString(name) {
			continue
		}
		s := byPath[c.Plan]
		if s == nil {
			s = &subject{name: name, path: c.Plan, public: filepath.Base(filepath.Dir(c.Plan)) == "public", feasible: true}
			if s.plan, err = cases.ReadPlan(c.Plan); err != nil {
				return nil, err
			}
			byPath[c.Plan], subjects = s, append(subjects, s)
		}
		if c.Kind == "compile" {
			s.feasible = *c.Want.Feasible
			s.labelings, _ = strconv.Atoi(c.Want.Labelings)
		}
	}
	if len(subjects) == 0 {
		return nil, fmt.Errorf("no plan of group large in %s matches %q", dir, filter)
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

func isPublic(s *subject) bool { return s.public }

func hasManyLabelings(s *subject) bool { return s.labelings >= manyLabelings }

// compile uses one thread, as the baselines do.
func (s *subject) compile(budget compile.Budget) (*compile.Compiled, error) {
	return compile.Compile(context.Background(), s.plan, compile.Options{Budget: budget, Workers: 1})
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
