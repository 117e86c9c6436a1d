// Package smt writes plans as SMT-LIB scripts in the logic QF_IDL.
package smt

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/plans"
)

// Script returns a script that is satisfiable if and only if the plan is
// feasible. Constraint 7 is named c7, so an unsat core cites constraints by index.
//
// Its variables count in the unit of [Coarsen], since solvers give up their
// fastest methods when constants are large. Each [Symbol] is then defined from its
// variable, and still reads in milliseconds.
func Script(plan *plans.Plan) string {
	coarse, unit := Coarsen(plan)
	if unit == plans.Millisecond {
		return MillisecondScript(plan)
	}
	var text strings.Builder
	text.WriteString(coarseVariables.assertions(coarse, true))
	for _, event := range append([]plans.Event{{Name: plans.Start}}, plan.Events...) {
		fmt.Fprintf(&text, "(define-fun %s () Int (* %d %s))\n", Symbol(event.Name), unit, coarseVariables.symbol(event.Name))
	}
	note := fmt.Sprintf("; The variables %s* and all bounds count in units of %d ms, the bounds' common factor.\n"+
		"; The values %s* are defined from them, in milliseconds, for reading only.\n", coarseVariables, unit, millisecondVariables)
	return frame(plan, note, text.String())
}

// MillisecondScript is like [Script], but each [Symbol] is a variable of its own.
// Assertions that are added to it are exact to the millisecond.
func MillisecondScript(plan *plans.Plan) string { return frame(plan, "", Assertions(plan, true)) }

func frame(plan *plans.Plan, note, body string) string {
	return fmt.Sprintf(`; Plan %+q. An event's time, in milliseconds, is its value less that of %s.
%s(set-info :smt-lib-version 2.6)
(set-logic QF_IDL)
%s(check-sat)
`, plan.Name, Symbol(plans.Start), note, body)
}

// variables is the prefix of the events' symbols, which keeps them apart from
// SMT-LIB's own words.
type variables string

const (
	millisecondVariables variables = "t."
	coarseVariables      variables = "u."
)

// Assertions declares the plan's events and asserts its constraints, under
// names if named is set.
func Assertions(plan *plans.Plan, named bool) string {
	return millisecondVariables.assertions(plan, named)
}

func (v variables) assertions(plan *plans.Plan, named bool) string {
	var text strings.Builder
	assert := func(term, name, comment string) {
		if named {
			term = fmt.Sprintf("(! %s :named %s)", term, name)
		}
		fmt.Fprintf(&text, "(assert %s)%s\n", term, remark(comment))
	}
	fmt.Fprintf(&text, "(declare-const %s Int)\n", v.symbol(plans.Start))
	for _, event := range plan.Events {
		comment := string(event.Name)
		if escape(event.Name) == comment {
			comment = ""
		}
		fmt.Fprintf(&text, "(declare-const %s Int)%s\n", v.symbol(event.Name), remark(comment))
	}
	for _, event := range plan.Events {
		fmt.Fprintf(&text, "(assert %s)\n", v.term(plans.Bound{From: plans.Start, To: event.Name, Max: plans.Forever}))
		if a := event.After; a != nil {
			assert(v.term(plans.Bound{From: a.Event, To: event.Name, Min: a.Min, Max: a.Max}), "after."+escape(event.Name), "")
		}
	}
	for i, c := range plan.Constraints {
		var disjuncts []string
		for _, d := range c.Any {
			disjuncts = append(disjuncts, v.term(d...))
		}
		if c.Resource != nil {
			disjuncts = append(disjuncts, v.resourceTerm(&text, i, c.Resource))
		}
		assert(Or(disjuncts...), fmt.Sprintf("c%d", i), c.Name)
	}
	return text.String()
}

// remark returns a trailing comment. It quotes the user's text, so that a line break cannot end the comment.
func remark(text string) string {
	if text == "" {
		return ""
	}
	return fmt.Sprintf(" ; %q", text)
}

// Symbol names an event's value in milliseconds.
func Symbol(event plans.EventName) string { return millisecondVariables.symbol(event) }

func (v variables) symbol(event plans.EventName) string { return string(v) + escape(event) }

// escape percent-encodes a name. SMT-LIB's own quotes cannot hold | or \.
func escape(event plans.EventName) string {
	var text strings.Builder
	for _, b := range []byte(event) {
		if 'a' <= b && b <= 'z' || 'A' <= b && b <= 'Z' || '0' <= b && b <= '9' || b == '_' || b == '.' || b == '-' {
			text.WriteByte(b)
		} else {
			fmt.Fprintf(&text, "%%%02X", b)
		}
	}
	return text.String()
}

func (v variables) term(bounds ...plans.Bound) string {
	var atoms []string
	for _, b := range bounds {
		difference := fmt.Sprintf("(- %s %s)", v.symbol(b.To), v.symbol(b.From))
		if !b.Min.Open() {
			atoms = append(atoms, fmt.Sprintf("(>= %s %s)", difference, numeral(b.Min)))
		}
		if !b.Max.Open() {
			atoms = append(atoms, fmt.Sprintf("(<= %s %s)", difference, numeral(b.Max)))
		}
	}
	return And(atoms...)
}

// Within says that an event takes place from earliest to latest.
func Within(event plans.EventName, earliest, latest plans.Time) string {
	return millisecondVariables.term(plans.Bound{From: plans.Start, To: event, Min: earliest, Max: latest})
}

// Outside says that to - from is not in the set.
func Outside(from, to plans.EventName, set plans.Intervals) string {
	var terms []string
	for _, i := range set {
		var sides []string
		if !i.Min.Open() {
			sides = append(sides, millisecondVariables.term(plans.Bound{From: from, To: to, Min: -plans.Forever, Max: i.Min - 1}))
		}
		if !i.Max.Open() {
			sides = append(sides, millisecondVariables.term(plans.Bound{From: from, To: to, Min: i.Max + 1, Max: plans.Forever}))
		}
		terms = append(terms, Or(sides...))
	}
	return And(terms...)
}

// And says that every term holds.
func And(terms ...string) string { return connect("and", "true", terms) }

// Or says that some term holds.
func Or(terms ...string) string { return connect("or", "false", terms) }

// connect joins terms by and or or, which in SMT-LIB need two terms or more.
func connect(connective, empty string, terms []string) string {
	switch len(terms) {
	case 0:
		return empty
	case 1:
		return terms[0]
	}
	return "(" + connective + " " + strings.Join(terms, " ") + ")"
}

func numeral(t plans.Time) string {
	if t < 0 {
		return fmt.Sprintf("(- %d)", -t)
	}
	return fmt.Sprintf("%d", t)
}

// before says that one use ends before another starts.
func (v variables) before(a, b plans.Use) string {
	return v.term(plans.Bound{From: a.To, To: b.From, Min: a.Lasts, Max: plans.Forever})
}

// resourceTerm says that the resource of a constraint holds. Above a capacity of 1, and without
// amounts, it declares a variable for each use, which says which of the units it takes.
func (v variables) resourceTerm(declarations *strings.Builder, index int, r *plans.Resource) string {
	hasAmounts := slices.ContainsFunc(r.Uses, func(u plans.Use) bool { return u.Amount > 1 })
	unit := func(use int) string { return fmt.Sprintf("unit.%d.%d", index, use) }
	var terms []string
	for i, u := range r.Uses {
		if u.From != u.To {
			terms = append(terms, v.term(plans.Bound{From: u.From, To: u.To, Max: plans.Forever}))
		}
		if hasAmounts {
			terms = append(terms, v.roomTerm(declarations, index, r, i))
			continue
		}
		if r.Capacity > 1 {
			fmt.Fprintf(declarations, "(declare-const %s Int)\n", unit(i))
			// Symmetry breaking: the units are alike, so they can be numbered in the order of their first uses.
			number := fmt.Sprintf("(- %s %s)", unit(i), v.symbol(plans.Start))
			terms = append(terms, fmt.Sprintf("(>= %s 0)", number), fmt.Sprintf("(<= %s %d)", number, min(i, r.Capacity-1)))
		}
		for k, other := range r.Uses[:i] {
			ways := []string{v.before(other, u), v.before(u, other)}
			if r.Capacity > 1 {
				ways = append(ways, fmt.Sprintf("(distinct %s %s)", unit(k), unit(i)))
			}
			terms = append(terms, Or(ways...))
		}
	}
	return And(terms...)
}

// roomTerm says that a use fits beside those that are under way when it starts. Difference logic has no sums, so
// it declares a running total of their amounts.
func (v variables) roomTerm(declarations *strings.Builder, index int, r *plans.Resource, use int) string {
	u, total := r.Uses[use], v.symbol(plans.Start)
	var terms []string
	for k, other := range r.Uses {
		if k == use {
			continue
		}
		next := fmt.Sprintf("held.%d.%d.%d", index, use, k)
		fmt.Fprintf(declarations, "(declare-const %s Int)\n", next)
		adds := func(amount int) string { return fmt.Sprintf("(>= (- %s %s) %d)", next, total, amount) }
		startsLater := v.term(plans.Bound{From: u.From, To: other.From, Min: 1, Max: plans.Forever})
		terms = append(terms, adds(0), Or(startsLater, v.before(other, u), v.before(u, other), adds(max(1, other.Amount))))
		total = next
	}
	return And(append(terms, fmt.Sprintf("(<= (- %s %s) %d)", total, v.symbol(plans.Start), r.Capacity-max(1, u.Amount)))...)
}
