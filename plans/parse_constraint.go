package plans

import (
	"maps"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/document"
)

var (
	formulaKeys    = []string{"to", "from", "min", "max", "any", "all"}
	boundKeys      = formulaKeys[:4]
	constraintKeys = slices.Concat(formulaKeys, []string{"name", "priority", "expectation"}, resourceKeys)
)

func (r *reader) constraint(n document.Node) Constraint {
	r.Keys(n, "a constraint", constraintKeys...)
	return r.constraintValues(n)
}

func (r *reader) constraintValues(n document.Node) Constraint {
	c := Constraint{
		Name:        r.String(n.Get("name"), "name"),
		Priority:    r.priority(n.Get("priority")),
		Expectation: r.Bool(n.Get("expectation"), "expectation"),
	}
	if slices.ContainsFunc(resourceKeys, func(key string) bool { return n.Get(key).Written() }) {
		c.Resource = r.resource(n)
	} else {
		c.Any = r.formula(n)
	}
	return c
}

func (r *reader) priority(n document.Node) int {
	priority := r.Int(n, "priority")
	r.Check(n, checkPriority(priority))
	return int(priority)
}

// formula reads a bound, an any or an all, and multiplies it out to disjuncts.
func (r *reader) formula(n document.Node) []Disjunct {
	anyOf, allOf := n.Get("any"), n.Get("all")
	if !anyOf.Written() && !allOf.Written() {
		return []Disjunct{{r.bound(n)}}
	}
	if anyOf.Written() && allOf.Written() || slices.ContainsFunc(boundKeys, func(key string) bool { return n.Get(key).Written() }) {
		r.Fail(n, "a constraint is one bound, one any or one all; put the others inside its list")
	}
	if anyOf.Written() {
		return r.anyOf(n, anyOf)
	}
	return r.allOf(n, allOf)
}

func (r *reader) anyOf(n, list document.Node) []Disjunct {
	disjuncts := make([]Disjunct, 0, min(list.Len(), MaxDisjuncts))
	for _, item := range r.List(list, "any") {
		r.Keys(item, "an item of any", formulaKeys...)
		disjuncts = append(disjuncts, r.formula(item)...)
		r.limitDisjuncts(n, len(disjuncts))
	}
	if len(disjuncts) == 0 {
		r.Fail(n, "any is empty, so it can never hold")
	}
	return disjuncts
}

func (r *reader) allOf(n, list document.Node) []Disjunct {
	if !list.Given() {
		r.Fail(n, "all needs a list")
	}
	product := []Disjunct{{}}
	for _, item := range r.List(list, "all") {
		r.Keys(item, "an item of all", formulaKeys...)
		factor := r.formula(item)
		r.limitDisjuncts(n, len(product)*len(factor))
		left, right := countBounds(product), countBounds(factor)
		r.addBounds(n, left*(len(factor)-1)+right*(len(product)-1))
		if r.Err != nil {
			return nil
		}
		product = multiply(product, factor)
	}
	return product
}

// multiply joins each disjunct of a with each of b. It may reuse a.
func multiply(a, b []Disjunct) []Disjunct {
	if len(b) == 1 {
		for i := range a {
			a[i] = append(a[i], b[0]...)
		}
		return a
	}
	product := make([]Disjunct, 0, len(a)*len(b))
	for _, first := range a {
		for _, second := range b {
			product = append(product, slices.Concat(first, second))
		}
	}
	return product
}

func (r *reader) limitDisjuncts(n document.Node, count int) {
	if count > MaxDisjuncts {
		r.Fail(n, "the constraint multiplies out to more than %d alternatives; write the items of all as constraints of their own", MaxDisjuncts)
	}
}

func (r *reader) addBounds(n document.Node, count int) {
	r.bounds += count
	if r.bounds > MaxBounds {
		r.Check(n, errTooManyBounds)
	}
}

func (r *reader) bound(n document.Node) Bound {
	r.addBounds(n, 1)
	b := Bound{From: Start, To: r.eventName(r.Need(n, "a bound", "to"), "to")}
	if from := n.Get("from"); from.Written() {
		b.From = r.eventName(r.Need(n, "a bound", "from"), "from")
	}
	low, high := n.Get("min"), n.Get("max")
	if !low.Written() && !high.Written() {
		r.Fail(n, "a bound needs min, max or both")
	}
	if b.From != Start && (isClockTime(low) || isClockTime(high)) {
		r.Fail(n, "a bound between two events takes durations such as 1h30m, not clock times")
	}
	span := r.span(low, high, 0)
	b.Min, b.Max = span.Min, span.Max
	r.Check(n, b.check())
	return b
}

func (r *reader) eventName(n document.Node, what string) EventName {
	text := r.Scalar(n, what)
	if r.names == nil {
		return EventName(strings.Clone(text))
	}
	name, known := r.names[EventName(text)]
	if !known && r.Err == nil {
		r.Check(n, unknownEvent(EventName(text), slices.Sorted(maps.Keys(r.names))))
	}
	return name
}

var resourceKeys = []string{"uses", "capacity"}

// resource reads a constraint that has one of the resourceKeys.
func (r *reader) resource(n document.Node) *Resource {
	for _, key := range formulaKeys {
		if n.Get(key).Written() {
			r.Fail(n.Get(key), "a resource has uses and a capacity, and no %s of its own", key)
		}
	}
	resource := &Resource{Capacity: 1}
	if written := n.Get("capacity"); written.Written() {
		capacity := r.Int(r.Need(n, "a resource", "capacity"), "capacity")
		r.Check(written, checkCapacity(capacity))
		resource.Capacity = int(capacity)
	}
	uses := r.Need(n, "a resource", "uses")
	r.limit(uses, MaxUses, "uses of one resource")
	r.uses += uses.Len()
	if r.uses > MaxAllUses {
		r.Check(uses, errTooManyUses)
	}
	for _, item := range r.List(uses, "uses") {
		u := r.use(item)
		// An amendment may lower a capacity below a use that is over. It is checked when it is applied.
		if r.names != nil {
			r.Check(item, u.checkFits(resource.Capacity))
		}
		resource.Uses = append(resource.Uses, u)
	}
	return resource
}

func (r *reader) use(n document.Node) (u Use) {
	r.Keys(n, "a use", "from", "to", "lasts", "stop", "amount")
	if n.Get("stop").Written() {
		u.From, u.To = r.serviceOf(n)
	} else {
		u.From = r.eventName(r.Need(n, "a use", "from"), "from")
		u.To = u.From
		if n.Get("to").Written() {
			u.To = r.eventName(r.Need(n, "a use", "to"), "to")
		}
	}
	u.Lasts = r.duration(n.Get("lasts"), "lasts", 0)
	if amount := n.Get("amount"); amount.Written() {
		u.Amount = r.useAmount(amount)
	}
	r.Check(n, u.check())
	return u
}

// useAmount reads the default as zero, so that a use is the same with and without it.
func (r *reader) useAmount(n document.Node) int {
	if !n.Given() {
		r.Fail(n, "amount has no value; give the number of units, or leave the key out for 1")
	}
	amount := r.Int(n, "amount")
	r.Check(n, checkAmount(amount))
	if amount == 1 {
		return 0
	}
	return int(amount)
}

// serviceOf reads the stop of a use.
func (r *reader) serviceOf(n document.Node) (begin, done EventName) {
	if n.Get("from").Written() || n.Get("to").Written() {
		r.Fail(n, "a use has either stop, or from and to")
	}
	written := r.Need(n, "a use", "stop")
	stop := StopName(r.String(written, "stop"))
	if _, known := r.names[stop.Begin()]; !known && r.names != nil {
		r.Fail(written, "unknown stop %.200q", stop)
	}
	return stop.Begin(), stop.Done()
}
