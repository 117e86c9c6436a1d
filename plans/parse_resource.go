package plans

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/files/document"
)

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
	if r.uses += uses.Len(); r.uses > MaxAllUses {
		r.Check(uses, errTooManyUses)
	}
	for _, item := range r.List(uses, "uses") {
		resource.Uses = append(resource.Uses, r.use(item))
	}
	return resource
}

func (r *reader) use(n document.Node) (u Use) {
	r.Keys(n, "a use", "from", "to", "lasts", "stop")
	if n.Get("stop").Written() {
		u.From, u.To = r.serviceOf(n)
	} else {
		u.From = r.eventName(r.Need(n, "a use", "from"), "from")
		if u.To = u.From; n.Get("to").Written() {
			u.To = r.eventName(r.Need(n, "a use", "to"), "to")
		}
	}
	u.Lasts = r.duration(n.Get("lasts"), "lasts", 0)
	r.Check(n, u.check())
	return u
}

// serviceOf reads the stop of a use.
func (r *reader) serviceOf(n document.Node) (begin, done EventName) {
	if slices.ContainsFunc([]string{"from", "to"}, func(key string) bool { return n.Get(key).Written() }) {
		r.Fail(n, "a use has either stop, or from and to")
	}
	written := r.Need(n, "a use", "stop")
	stop := StopName(r.String(written, "stop"))
	if _, known := r.names[stop.Begin()]; !known && r.names != nil {
		r.Fail(written, "unknown stop %.200q", stop)
	}
	return stop.Begin(), stop.Done()
}
