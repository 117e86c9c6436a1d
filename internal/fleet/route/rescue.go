package route

import "github.com/dispatcher/dispatcher/plans"

// rescueSteps bounds the stops that one rescue may try out.
const rescueSteps = 20_000

// visits names a set of stops and the one among them where the truck is.
type visits struct {
	set [(plans.MaxOpenStops + 63) / 64]uint64
	at  int
}

func (v *visits) add(stop int)      { v.set[stop/64] |= 1 << (stop % 64) }
func (v *visits) has(stop int) bool { return v.set[stop/64]&(1<<(stop%64)) != 0 }

// rescuer searches, depth first, for an order that meets every deadline.
type rescuer struct {
	*Planner
	limit int
	// failed holds the earliest time from which the rest could not be made.
	failed map[visits]plans.Time
}

// rescue rearranges the order so that nominal times meet every deadline, and
// reports whether it could. Unless its steps run out, it finds such an order
// wherever there is one, and prefers those that begin as the old one does.
func (p *Planner) rescue() bool {
	if p.bounds == nil {
		p.bounds = newBounds(p)
	}
	r := rescuer{Planner: p, limit: p.steps + rescueSteps}
	made := visits{at: p.ahead[0].at}
	for _, stop := range p.whole[:len(p.whole)-len(p.order)] {
		made.add(stop)
	}
	return !r.anyPairClashes(&p.ahead[0]) && r.extend(0, p.ahead[0], made)
}

// extend completes the order after its first k stops, or leaves it as it was.
func (r *rescuer) extend(k int, f forecast, made visits) bool {
	rest := r.order[k:]
	if len(rest) == 0 {
		r.goHome(&f)
		return f.broken == 0
	}
	if free, known := r.failed[made]; known && free <= f.onPlan || r.doomed(&f, &made) {
		return false
	}
	for i := 0; i < len(rest) && r.steps < r.limit; i++ {
		stop, next := rest[i], f
		if r.anyPrecedes(rest, stop) {
			continue
		}
		if r.visit(&next, stop); next.broken > 0 {
			continue
		}
		copy(rest[1:], rest[:i])
		rest[0] = stop
		more := visits{made.set, next.at}
		more.add(stop)
		if (!r.canOverload || r.legs.Tour.Carries(r.whole[:len(r.whole)-len(rest)+1])) && r.extend(k+1, next, more) {
			return true
		}
		copy(rest, rest[1:i+1])
		rest[i] = stop
	}
	if r.failed == nil {
		r.failed = map[visits]plans.Time{}
	}
	r.failed[made] = f.onPlan
	return false
}
