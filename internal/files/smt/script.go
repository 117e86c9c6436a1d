// Package smt writes plans as SMT-LIB scripts in the logic QF_IDL.
package smt

import (
	"fmt"
	"strings"

	"github.com/dispatcher/dispatcher/plans"
)

// Script returns a script that is satisfiable if and only if the plan is
// feasible. Constraint 7 is named c7, so an unsat core cites constraints by index.
func Script(plan *plans.Plan) string {
	return fmt.Sprintf(`; Plan %+q. An event's time, in milliseconds, is its value less that of %s.
(set-info :smt-lib-version 2.6)
(set-logic QF_IDL)
%s(check-sat)
`, plan.Name, Symbol(plans.Start), Assertions(plan, true))
}

// Assertions declares the plan's events and asserts its constraints, under
// names if named is set.
func Assertions(plan *plans.Plan, named bool) string {
	var text strings.Builder
	assert := func(term, name, comment string) {
		if named {
			term = fmt.Sprintf("(! %s :named %s)", term, name)
		}
		fmt.Fprintf(&text, "(assert %s)%s\n", term, remark(comment))
	}
	fmt.Fprintf(&text, "(declare-const %s Int)\n", Symbol(plans.Start))
	for _, event := range plan.Events {
		comment := string(event.Name)
		if escape(event.Name) == comment {
			comment = ""
		}
		fmt.Fprintf(&text, "(declare-const %s Int)%s\n", Symbol(event.Name), remark(comment))
	}
	for _, event := range plan.Events {
		fmt.Fprintf(&text, "(assert %s)\n", Within(event.Name, 0, plans.Forever))
		if a := event.After; a != nil {
			assert(Term(plans.Bound{From: a.Event, To: event.Name, Min: a.Min, Max: a.Max}), "after."+escape(event.Name), "")
		}
	}
	for i, c := range plan.Constraints {
		var disjuncts []string
		for _, d := range c.Any {
			disjuncts = append(disjuncts, Term(d...))
		}
		if c.Resource != nil {
			disjuncts = append(disjuncts, resourceTerm(&text, i, c.Resource))
		}
		assert(Or(disjuncts...), fmt.Sprintf("c%d", i), c.Name)
	}
	return text.String()
}

// remark quotes users' text, so that it cannot end its comment.
func remark(text string) string {
	if text == "" {
		return ""
	}
	return fmt.Sprintf(" ; %q", text)
}

// Symbol names an event's variable. The prefix keeps it apart from SMT-LIB's
// own words.
func Symbol(event plans.EventName) string { return "t." + escape(event) }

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

// Term says that all the bounds hold.
func Term(bounds ...plans.Bound) string {
	var atoms []string
	for _, b := range bounds {
		difference := fmt.Sprintf("(- %s %s)", Symbol(b.To), Symbol(b.From))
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
	return Term(plans.Bound{From: plans.Start, To: event, Min: earliest, Max: latest})
}

// Outside says that to - from is not in the set.
func Outside(from, to plans.EventName, set plans.Intervals) string {
	var terms []string
	for _, i := range set {
		var sides []string
		if !i.Min.Open() {
			sides = append(sides, Term(plans.Bound{From: from, To: to, Min: -plans.Forever, Max: i.Min - 1}))
		}
		if !i.Max.Open() {
			sides = append(sides, Term(plans.Bound{From: from, To: to, Min: i.Max + 1, Max: plans.Forever}))
		}
		terms = append(terms, Or(sides...))
	}
	return And(terms...)
}

// And says that every term holds.
func And(terms ...string) string { return connect("and", "true", terms) }

// Or says that some term holds.
func Or(terms ...string) string { return connect("or", "false", terms) }

// connect heeds that SMT-LIB's connectives need two terms or more.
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
