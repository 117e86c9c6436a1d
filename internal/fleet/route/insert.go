package route

import "slices"

// unknownSpread is the variance of actual over nominal time that an insertion
// reckons with at least, so that it leaves slack even before the first report.
const unknownSpread = 0.01

// Insert moves the last stops of the order, which are new, to where they cost
// least. The others keep their order. A pickup comes before its deliveries.
func (p *Planner) Insert(count int) {
	p.spread = max(p.spread, unknownSpread)
	added := slices.Clone(p.order[len(p.order)-count:])
	for left := slices.Clone(added); len(left) > 0; {
		// A shipment is placed as one, since a pickup alone would fill the truck for good.
		size := 1
		for size < len(left) && p.leads(left[:size], left[size]) {
			size++
		}
		p.place(len(p.order)-len(left), size)
		left = left[size:]
	}
	for i := len(added) - 1; i >= 0 && len(added) > 1; i-- {
		p.place(slices.Index(p.order, added[i]), 1)
	}
}

// place moves a run of stops to the best place that its precedences allow.
func (p *Planner) place(from, size int) {
	run := slices.Clone(p.order[from : from+size])
	for ; from+size < len(p.order) && !p.leads(run, p.order[from+size]); from++ {
		rotate(p.order[from:from+size+1], size)
	}
	best, least := slices.Clone(p.order), p.standing()
	for ; from > 0 && !p.trails(run, p.order[from-1]); from-- {
		rotate(p.order[from-1:from+size], 1)
		if now := (standing{p.foresee(from - 1), p.strain(p.order)}); now.compare(least) < 0 {
			least = now
			copy(best, p.order)
		}
	}
	copy(p.order, best)
}
