package plans

import "slices"

func (e *editor) dropUses(gone func(Use) bool) {
	for i := range e.Constraints {
		if r := e.Constraints[i].Resource; r != nil {
			e.Constraints[i].Resource = r.without(gone)
		}
	}
}

// repeatUses copies to a second try each use that begins and ends at events of the failed
// stop, unless the amendment gives it a use of that resource itself.
func (e *editor) repeatUses(first, again StopName) {
	was, will := first.Events(), again.Events()
	for i, c := range e.Constraints {
		if c.Resource == nil || slices.ContainsFunc(c.Resource.Uses, func(u Use) bool { return slices.Contains(will[:], u.From) }) {
			continue
		}
		uses := slices.Clip(c.Resource.Uses)
		for _, u := range c.Resource.Uses {
			if from, to := slices.Index(was[:], u.From), slices.Index(was[:], u.To); from >= 0 && to >= 0 {
				uses = append(uses, Use{will[from], will[to], u.Lasts, u.Amount})
			}
		}
		if len(uses) > len(c.Resource.Uses) {
			c.Resource = &Resource{c.Resource.Capacity, uses}
			e.put(i, c)
		}
	}
}

// fromNowOn returns the replacement of a resource, without the finished uses if only the
// replacement is too small for them. An overload of the old one stays, to be listed as broken.
func (e *editor) fromNowOn(old, replacement *Resource) *Resource {
	if replacement.FirstCrowd(e.Time, e.Now) == nil || old.FirstCrowd(e.Time, e.Now) != nil {
		return replacement
	}
	return replacement.without(func(u Use) bool {
		span, begun := u.span(e.Time, e.Now)
		return begun && span.Max <= e.Now && !e.awaitsRetry(u)
	})
}

// awaitsRetry reports whether a use is that of a failed stop, which a second try will need.
func (e *editor) awaitsRetry(u Use) bool {
	name, tour := e.stopOfEvent(u.From)
	if tour < 0 {
		return false
	}
	stop := e.Tours[tour].stop(name)
	return stop.Failed && stop.RetriedBy == ""
}
