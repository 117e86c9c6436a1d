package peers

import (
	"github.com/dispatcher/dispatcher/internal/files/smt"
	"github.com/dispatcher/dispatcher/plans"
)

// cpModel is the part of CP-SAT's CpModelProto that a plan needs.
type cpModel struct {
	Variables   []cpVariable   `json:"variables"`
	Constraints []cpConstraint `json:"constraints,omitempty"`

	times map[plans.EventName]int
	// horizon is a time by which some schedule ends, if there is any.
	horizon plans.Time
}

type cpVariable struct {
	Domain [2]plans.Time `json:"domain"`
}

type cpConstraint struct {
	OnlyIf     []int         `json:"enforcementLiteral,omitempty"`
	Linear     *cpLinear     `json:"linear,omitempty"`
	Or         *cpOr         `json:"boolOr,omitempty"`
	Interval   *cpInterval   `json:"interval,omitempty"`
	NoOverlap  *cpNoOverlap  `json:"noOverlap,omitempty"`
	Cumulative *cpCumulative `json:"cumulative,omitempty"`
}

type cpLinear struct {
	cpSum
	Domain [2]plans.Time `json:"domain"`
}

type cpSum struct {
	Variables    []int      `json:"vars,omitempty"`
	Coefficients []int      `json:"coeffs,omitempty"`
	Offset       plans.Time `json:"offset,omitempty"`
}

type cpOr struct {
	Literals []int `json:"literals,omitempty"`
}

type cpInterval struct {
	Start cpSum `json:"start"`
	Size  cpSum `json:"size"`
	End   cpSum `json:"end"`
}

type cpNoOverlap struct {
	Intervals []int `json:"intervals"`
}

type cpCumulative struct {
	Capacity  cpSum   `json:"capacity"`
	Intervals []int   `json:"intervals"`
	Demands   []cpSum `json:"demands"`
}

// newCPModel translates a plan. Each use of a resource must be of fixed length.
func newCPModel(plan *plans.Plan) cpModel {
	plan, _ = smt.Coarsen(plan)
	constraints := plan.Constraints
	for _, event := range plan.Events {
		if a := event.After; a != nil {
			constraints = append(constraints, plans.Constraint{Any: []plans.Disjunct{{{From: a.Event, To: event.Name, Min: a.Min, Max: a.Max}}}})
		}
	}
	m := cpModel{times: map[plans.EventName]int{}, horizon: horizon(constraints)}
	m.times[plans.Start] = m.addVariable(0)
	for _, event := range plan.Events {
		m.times[event.Name] = m.addVariable(m.horizon)
	}
	machines, others := findMachines(constraints)
	for _, tasks := range machines {
		m.addMachine(tasks)
	}
	for _, c := range others {
		if c.Resource != nil {
			m.addResource(c.Resource)
		} else {
			m.addChoice(c.Any)
		}
	}
	return m
}

// horizon bounds every earliest schedule: a longest path enters each event once.
func horizon(constraints []plans.Constraint) (sum plans.Time) {
	longestInto := map[plans.EventName]plans.Time{}
	for _, c := range constraints {
		for i := 0; c.Resource != nil && i < len(c.Resource.Uses); i++ {
			sum += c.Resource.Uses[i].Lasts
		}
		for _, d := range c.Any {
			for _, b := range d {
				longestInto[b.To] = max(longestInto[b.To], b.Min)
				longestInto[b.From] = max(longestInto[b.From], -b.Max)
			}
		}
	}
	for _, longest := range longestInto {
		sum += longest
	}
	return sum
}

func (m *cpModel) addVariable(most plans.Time) int {
	m.Variables = append(m.Variables, cpVariable{[2]plans.Time{0, most}})
	return len(m.Variables) - 1
}

func (m *cpModel) addInterval(t task) int {
	start := cpSum{Variables: []int{m.times[t.begins]}, Coefficients: []int{1}}
	end := start
	end.Offset = t.takes
	m.Constraints = append(m.Constraints, cpConstraint{Interval: &cpInterval{start, cpSum{Offset: t.takes}, end}})
	return len(m.Constraints) - 1
}

func (m *cpModel) addMachine(tasks []task) {
	var machine cpNoOverlap
	for _, t := range tasks {
		machine.Intervals = append(machine.Intervals, m.addInterval(t))
	}
	m.Constraints = append(m.Constraints, cpConstraint{NoOverlap: &machine})
}

func (m *cpModel) addResource(r *plans.Resource) {
	resource := cpCumulative{Capacity: cpSum{Offset: plans.Time(r.Capacity)}}
	for _, u := range r.Uses {
		resource.Intervals = append(resource.Intervals, m.addInterval(task{u.From, u.Lasts}))
		resource.Demands = append(resource.Demands, cpSum{Offset: plans.Time(max(1, u.Amount))})
	}
	m.Constraints = append(m.Constraints, cpConstraint{Cumulative: &resource})
}

func (m *cpModel) addChoice(disjuncts []plans.Disjunct) {
	switch len(disjuncts) {
	case 1:
		m.addBounds(disjuncts[0])
	case 2:
		first := m.addVariable(1)
		m.addBounds(disjuncts[0], first)
		m.addBounds(disjuncts[1], ^first) // CP-SAT's negation
	default:
		var some cpOr
		for _, d := range disjuncts {
			picked := m.addVariable(1)
			some.Literals = append(some.Literals, picked)
			m.addBounds(d, picked)
		}
		m.Constraints = append(m.Constraints, cpConstraint{Or: &some})
	}
}

func (m *cpModel) addBounds(bounds plans.Disjunct, onlyIf ...int) {
	for _, b := range bounds {
		// An open end becomes one that no two times can pass.
		domain := [2]plans.Time{b.Min, b.Max}
		if b.Min.Open() {
			domain[0] = min(-m.horizon, b.Max)
		}
		if b.Max.Open() {
			domain[1] = max(m.horizon, b.Min)
		}
		difference := cpSum{Variables: []int{m.times[b.To], m.times[b.From]}, Coefficients: []int{1, -1}}
		m.Constraints = append(m.Constraints, cpConstraint{OnlyIf: onlyIf, Linear: &cpLinear{difference, domain}})
	}
}
