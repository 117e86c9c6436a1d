package dispatch

import (
	"slices"

	"github.com/dispatcher/dispatcher/internal/engine/dtp"
	"github.com/dispatcher/dispatcher/internal/engine/form"
	"github.com/dispatcher/dispatcher/internal/engine/repair"
	"github.com/dispatcher/dispatcher/internal/engine/search"
	"github.com/dispatcher/dispatcher/internal/engine/stp"
	"github.com/dispatcher/dispatcher/internal/fleet/itinerary"
	"github.com/dispatcher/dispatcher/plans"
)

// part dispatches one independent part of a plan. Its state is its facts and
// the time; the spaces are caches of what follows from them.
type part struct {
	source  *form.Part
	options Options
	at      dtp.Moment
	since   news
	// wake is when the part next has something to decide.
	wake plans.Time
	// number is its place among the parts, and place that in the agenda.
	number, place int

	meter   search.Meter
	chooser chooser
	// convoy decides for the part if that has tours, and is otherwise nil.
	convoy *convoy
	// written is the space of the plan as written, and repaired takes its place
	// while that has no schedule.
	written  *dtp.Space
	repaired *repair.Repair
	// hint is a schedule to start from while there is no space.
	hint stp.Schedule
	lodging
	// standing holds the concessions that the last records told of.
	standing []repair.Concession
	// frontier decides for the part if that is a long chain, and is otherwise nil.
	frontier *frontier
	// unblocked is set if this is a stretch, and the events beyond need not all wait for a report.
	unblocked bool

	vigil
	fired    []stp.Node
	order    ordering
	snapshot *snapshot
	memory   *memory
}

func newPart(source *form.Part, options Options) *part {
	p := &part{
		source: source, options: options, at: source.Problem.Outset(), since: upset,
		hint: source.Witness, chooser: unconfined{}, vigil: vigil{warned: -1},
		fired: make([]stp.Node, 0, len(source.Problem.Events)), order: newOrdering(source.Problem),
	}
	if source.Tours != nil {
		p.convoy = newConvoy(itinerary.NewLayout(source).NewBoard(source.Routes))
		p.convoy.board.Facts = p.at.Facts
		return p
	}
	p.memory, p.light = new(memory), isLight(source.Problem)
	if options.Policy == Robust {
		p.chooser = new(guarded)
	}
	if len(source.Problem.Events) > longChain {
		p.frontier = newFrontier(p, usualStride)
	}
	return p
}

// prepare does the work that the next step would otherwise begin with.
func (p *part) prepare(now plans.Time) {
	if p.convoy == nil {
		p.settle(now)
		return
	}
	p.convoy.catchUp(now)
	p.convoy.expect(p.convoy.board.Outlook(itinerary.TimingBudget(int64(p.options.Budget))))
}

// space returns the space that the part is dispatched by.
func (p *part) space() *dtp.Space {
	if p.repaired != nil {
		return p.repaired.Space
	}
	return p.written
}

// witness returns the latest schedule known, which may be stale, or nil.
func (p *part) witness() stp.Schedule {
	if p.convoy != nil && p.convoy.forecast != nil {
		return p.convoy.forecast.Schedule()
	}
	if p.written == nil || p.frontier != nil {
		return p.hint
	}
	return p.space().Witness()
}

func (p *part) refill() { p.meter.Left = int64(p.options.Budget) }

// settle brings the part to now, and leaves its space with a remaining
// schedule: by repair, if it must.
func (p *part) settle(now plans.Time) {
	if now > p.wake {
		p.since = upset
	}
	p.at.Now, p.snapshot = now, nil
	if p.frontier != nil {
		p.frontier.settle()
		return
	}
	p.refill()
	hint := p.witness()
	if p.written == nil {
		p.openSpace()
		if p.written.Hint(hint); p.readsLabelings() {
			p.written.Recall(&p.source.Knowledge)
		}
	} else if p.written.MoveTo(p.at) && p.repaired != nil && p.since == nothingNew {
		// No repair has become cheaper, so one that still works is still the best.
		if p.repaired.Space.MoveTo(p.at); remains(p.repaired.Space) {
			return
		}
	}
	if remains(p.written) {
		p.repaired = nil
		return
	}
	p.refill()
	p.repaired = new(repair.Find(p.written.Problem, p.at, hint, &p.meter))
}

// readsLabelings reports whether the part takes its witnesses from the compiled labelings.
//
// The same plan with a shorter compile has to search, and must come to the same records.
// So no record may depend on which witness is found, as the labeling that a policy keeps
// and the order of events at one instant can. Nor may a search be in danger of running
// out where the list would not, so all of the compile's together must have been well
// within one budget.
func (p *part) readsLabelings() bool {
	const margin = 4
	observed := func(e dtp.Event) bool { return e.Observed }
	return p.source.Labelings.Complete() && p.source.Effort > 0 && p.source.Effort <= int64(decisionBudget/margin) &&
		p.options.Budget >= decisionBudget && !p.order.chosen &&
		(p.options.Policy == Earliest || !slices.ContainsFunc(p.source.Problem.Events, observed))
}

// remains reports whether any labeling of a space has a schedule.
func remains(space *dtp.Space) bool {
	space.Release()
	return space.Solve() == search.Feasible
}

// fire makes facts of the events that the policy takes now, and sets the next wake.
func (p *part) fire() {
	if p.frontier != nil {
		p.frontier.fire()
		return
	}
	p.fired = p.fired[:0]
	if p.since != nothingNew {
		p.lastNews = p.at.Now
	}
	p.refill()
	space := p.space()
	floors := p.chooser.choose(space, p.at, p.since)
	p.since = nothingNew
	p.refill()
	next := p.at.Now
	for next <= p.at.Now {
		before := len(p.fired)
		p.fired = space.Fire(p.fired, floors)
		for _, n := range p.fired[before:] {
			p.at.Facts[n] = p.at.Now
		}
		if len(p.fired) > before {
			floors = p.chooser.choose(space, p.at, nothingNew)
		}
		if next = space.NextFiring(floors); next == plans.Forever && p.chooser.relent(space) {
			next = p.at.Now
		}
	}
	p.wake = next
	if len(space.Awaited()) > 0 {
		p.keepVigil()
	}
}

func (p *part) pending() (pending int) {
	for _, t := range p.at.Facts {
		if t == stp.Pending {
			pending++
		}
	}
	return pending
}

// appendBroken appends the constraints that the facts break, whatever else happens.
func (p *part) appendBroken(broken []plans.ConstraintIndex) []plans.ConstraintIndex {
	if p.convoy != nil {
		p.convoy.catchUp(p.at.Now)
		for _, miss := range p.convoy.board.Broken() {
			broken = append(broken, miss.Index)
		}
		return broken
	}
	for i := range p.source.Problem.Constraints {
		if c := &p.source.Problem.Constraints[i]; !c.Expectation && c.Broken(p.at.Facts) {
			broken = append(broken, c.Index)
		}
	}
	return broken
}
