// Package importer holds what the readers of other programs' routes share.
package importer

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/fleet/timing"
	"github.com/dispatcher/dispatcher/plans"
)

// MaxBytes limits a file that is imported.
const MaxBytes = 128 << 20

// File is a file's content, with the name that errors give it.
type File struct {
	Name string
	Data []byte
}

// PlanName is the file's name without its directory and extension, and empty for standard input.
func (f File) PlanName() string {
	if f.Name == "-" {
		return ""
	}
	name := filepath.Base(f.Name)
	return strings.TrimSuffix(name, filepath.Ext(name))
}

// CheckSize refuses a file past [MaxBytes].
func (f File) CheckSize() error {
	if len(f.Data) > MaxBytes {
		return &plans.FileError{File: f.Name, Cause: fmt.Errorf("the file is larger than the limit of %d MiB", MaxBytes>>20)}
	}
	return nil
}

// Result is an imported plan, valid and compact.
type Result struct {
	Plan *plans.Plan
	// Notes say what could not be honoured and what was assumed.
	Notes []string
	// Columns say how each column of a sheet of stops was read.
	Columns []Column
}

// Column is a heading of a sheet and, in plain words, what it was read as.
type Column struct{ Heading, ReadAs string }

// Note adds a note, unless the result has it already.
func (r *Result) Note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(r.Notes, note) {
		r.Notes = append(r.Notes, note)
	}
}

// Some lists the first few names and counts the rest.
func Some[Name ~string](names []Name) string {
	const most = 5
	var shown []string
	for _, name := range names[:min(most, len(names))] {
		shown = append(shown, string(name))
	}
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(shown, ", "), len(names)-most)
	}
	return strings.Join(shown, ", ")
}

// Finish checks the plan, which stays compact, and notes what its routes cannot do.
func (r *Result) Finish() error {
	var fixed []plans.Agent
	for i := range r.Plan.Tours {
		tour := &r.Plan.Tours[i]
		breaks := len(slices.DeleteFunc(slices.Clone(tour.Stops), func(s plans.Stop) bool { return !s.IsBreak() }))
		if !tour.KeepOrder && (len(tour.Stops) > plans.MaxOpenStops || breaks > plans.MaxOpenBreaks) {
			tour.KeepOrder = true
			fixed = append(fixed, tour.Truck)
		}
	}
	if fixed != nil {
		r.Note("the order is kept for %s: it can change only up to %d stops and %d breaks", Some(fixed), plans.MaxOpenStops, plans.MaxOpenBreaks)
	}
	if err := r.Plan.AddTourEvents(); err != nil {
		return err
	}
	if err := r.Plan.Validate(); err != nil {
		return err
	}
	var late []string
	for _, legs := range r.Plan.Legs() {
		late = append(late, lateness(legs)...)
	}
	if late != nil {
		r.Note("in the given order these are late: %s; `dispatcher compile` says whether the plan can be met", Some(late))
	}
	return nil
}

// lateness drives a tour in its given order, and names what comes too late.
func lateness(legs *plans.Legs) []string {
	var late []string
	order, _ := legs.Tour.Order(nil)
	visits, rests := timing.Route(legs, order, nil)
	for _, breach := range legs.Breaches(order, visits, rests) {
		switch breach.Key.Rule {
		case plans.RuleWindow:
			late = append(late, fmt.Sprintf("%s by %v", breach.Key.Stop, breach.By))
		case plans.RuleShiftEnd:
			late = append(late, fmt.Sprintf("the return of %s by %v", legs.Tour.Truck, breach.By))
		}
	}
	return late
}
