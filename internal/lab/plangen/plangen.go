// Package plangen draws small random plans for property tests, and makes larger ones from a seed.
package plangen

import (
	"fmt"
	"slices"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/plans"
)

// Shape says which plans to draw.
type Shape struct {
	// Events and Constraints are the most that a plan has.
	Events, Constraints int
	// Observed lets the world report events. After gives some of those a range,
	// and AlwaysAfter all.
	Observed, After, AlwaysAfter bool
	// Feasible makes every constraint hold in one hidden schedule. Otherwise
	// most do.
	Feasible bool
	// Fine keeps all times within some tens of milliseconds, so that a test can
	// try each. Otherwise some plans are stretched to seconds or years.
	Fine bool
	// Uses, unless zero, adds a resource with at most so many.
	Uses int
}

// Horizon is the latest time in the hidden schedule of a Fine plan.
const Horizon = 12

// Sample is a plan with what it was drawn from.
type Sample struct {
	Plan *plans.Plan
	// Hidden is the schedule around which the bounds were drawn.
	Hidden plans.Times
	// Grain is the size of the steps between the plan's times.
	Grain plans.Time
	shape Shape
}

// Draw returns a random general DTP: its disjuncts may join different pairs of
// events, hold several bounds, overlap and have open ends.
func (shape Shape) Draw(t *rapid.T) Sample {
	s := Sample{Plan: &plans.Plan{Name: "random", Unit: plans.Millisecond}, Hidden: plans.Times{plans.Start: 0}, Grain: 1, shape: shape}
	if !shape.Fine {
		s.Grain = rapid.SampledFrom([]plans.Time{1, 1, plans.Second, 10_000 * plans.Hour}).Draw(t, "grain")
	}
	for i := range 1 + Uniform(t, "events", shape.Events-1) {
		s.addEvent(t, plans.EventName(rune('a'+i)))
	}
	// Otherwise an after range would always point back in plan order.
	s.Plan.Events = rapid.Permutation(s.Plan.Events).Draw(t, "plan order")
	least := Uniform(t, "least constraints", shape.Constraints*2/3)
	s.Plan.Constraints = rapid.SliceOfN(rapid.Custom(s.Constraint), least, shape.Constraints).Draw(t, "constraints")
	if shape.Uses > 0 {
		at := Uniform(t, "place of the resource", len(s.Plan.Constraints))
		s.Plan.Constraints = slices.Insert(s.Plan.Constraints, at, s.Resource(t))
	}
	t.Log(Describe(s.Plan))
	return s
}

// Uniform draws from 0 to most without rapid's leaning toward the ends, and
// still shrinks toward 0.
func Uniform(t *rapid.T, label string, most int) int {
	if most == 0 {
		return 0
	}
	return rapid.Custom(func(t *rapid.T) int {
		n := 0
		for span := 1; span <= 4*most; span *= 2 {
			if rapid.Bool().Draw(t, "bit") {
				n += span
			}
		}
		return n % (most + 1)
	}).Draw(t, label)
}

// OneIn is true once in n draws, and shrinks to false.
func OneIn(t *rapid.T, label string, n int) bool { return Uniform(t, label, n-1) == n-1 }

// Span draws a time from 0 to most grains.
func (s Sample) Span(t *rapid.T, label string, most int) plans.Time {
	return plans.Time(Uniform(t, label, most)) * s.Grain
}

// Names lists start and the plan's events.
func (s Sample) Names() []plans.EventName {
	names := []plans.EventName{plans.Start}
	for _, event := range s.Plan.Events {
		names = append(names, event.Name)
	}
	return names
}

func (s Sample) addEvent(t *rapid.T, name plans.EventName) {
	event := plans.Event{Name: name, Observed: s.shape.Observed && OneIn(t, "observed", 3)}
	at := s.Span(t, "hidden time", Horizon)
	if event.Observed && (s.shape.AlwaysAfter || s.shape.After && !OneIn(t, "no range", 3)) {
		causes := slices.DeleteFunc(s.Names(), func(e plans.EventName) bool { return s.Hidden[e] > at })
		cause := causes[len(causes)-1-Uniform(t, "cause", len(causes)-1)]
		takes := at - s.Hidden[cause]
		event.After = &plans.After{Event: cause, Min: max(0, takes-s.Span(t, "sooner", 3)), Max: takes + s.Span(t, "later", 3)}
	}
	s.Hidden[name] = at
	s.Plan.Events = append(s.Plan.Events, event)
}

// Constraint draws one more constraint for the plan.
func (s Sample) Constraint(t *rapid.T) plans.Constraint {
	c := plans.Constraint{Priority: rapid.IntRange(0, 2).Draw(t, "priority")}
	disjuncts := []int{1, 1, 2, 2, 2, 3}[Uniform(t, "disjuncts", 5)]
	met := Uniform(t, "disjunct met", disjuncts-1)
	if !s.shape.Feasible && OneIn(t, "none met", 4) {
		met = -1
	}
	for i := range disjuncts {
		d := plans.Disjunct{s.bound(t, i == met)}
		for len(d) < 3 && OneIn(t, "another bound", 5) {
			d = append(d, s.bound(t, i == met))
		}
		c.Any = append(c.Any, d)
	}
	return c
}

// bound draws a bound, which the hidden schedule meets if met is set.
func (s Sample) bound(t *rapid.T, met bool) plans.Bound {
	names := s.Names()
	to := 1 + Uniform(t, "to", len(names)-2)
	from := Uniform(t, "from", len(names)-1)
	if from == to {
		from = 0
	}
	if from == 0 && OneIn(t, "toward start", 8) {
		from, to = to, from
	}
	b := plans.Bound{From: names[from], To: names[to]}
	gap := s.Hidden[b.To] - s.Hidden[b.From]
	if !met {
		gap += s.Span(t, "ahead", Horizon) - s.Span(t, "behind", Horizon)
	}
	b.Min, b.Max = gap-s.Span(t, "below", 4), gap+s.Span(t, "above", 4)
	switch Uniform(t, "form", 7) {
	case 0, 1:
		b.Max = plans.Forever
	case 2:
		b.Min = -plans.Forever
	case 3: // a bare ordering
		b.Min, b.Max = 0, plans.Forever
		if gap < 0 {
			b.Min, b.Max = -plans.Forever, 0
		}
	}
	return b
}

// Describe writes a plan for the reader of a failed test, with times in milliseconds.
func Describe(plan *plans.Plan) string {
	text := "plan:"
	for _, event := range plan.Events {
		text += " " + string(event.Name)
		if a := event.After; a != nil {
			text += fmt.Sprintf("(observed %d..%d after %s)", a.Min, a.Max, a.Event)
		} else if event.Observed {
			text += "(observed)"
		}
	}
	for i, c := range plan.Constraints {
		text += fmt.Sprintf("\n  %d, priority %d:", i, c.Priority)
		if c.Resource != nil {
			text += fmt.Sprintf(" capacity %d for %v", c.Resource.Capacity, c.Resource.Uses)
		}
		for k, d := range c.Any {
			if k > 0 {
				text += " or"
			}
			for _, b := range d {
				ends, _ := plans.Interval{Min: b.Min, Max: b.Max}.MarshalJSON()
				text += fmt.Sprintf(" %s-%s in %s", b.To, b.From, ends)
			}
		}
	}
	return text
}
