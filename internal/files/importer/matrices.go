package importer

import (
	"fmt"
	"slices"

	"github.com/dispatcher/dispatcher/plans"
)

const (
	// maxWholePlaces is the size up to which a plan keeps a whole matrix, so that
	// any of its places can join any tour later.
	maxWholePlaces = 250
	// maxExtraTimes limits the travel times that a plan without handovers gets for the
	// sake of its spares and orders. It keeps the file small enough to send.
	maxExtraTimes = 250_000
)

// Network is the places that a truck can drive between.
type Network struct {
	Places []plans.Place
	// Drive returns the time between two of Places, by their indexes. It is not used if there are Points.
	Drive func(from, to int) plans.Time
	// Points and SpeedKmh are set if the drives follow from them.
	Points   map[plans.Place]plans.Point
	SpeedKmh float64

	indexes map[plans.Place]int
}

// Places lists a tour's places, each once.
func Places(tour *plans.Tour) []plans.Place {
	var places []plans.Place
	seen := map[plans.Place]bool{"": true}
	add := func(place plans.Place) {
		if !seen[place] {
			places = append(places, place)
			seen[place] = true
		}
	}
	add(tour.From)
	for _, stop := range tour.Stops {
		add(stop.Place)
	}
	add(tour.To)
	return places
}

// excerpt is the part of a network that one matrix holds.
type excerpt struct {
	*Network
	rows []int
}

func (e *excerpt) travel() *plans.Travel {
	places := make([]plans.Place, len(e.rows))
	for i, row := range e.rows {
		places[i] = e.Places[row]
	}
	if e.Points != nil {
		travel := &plans.Travel{Places: places, Points: map[plans.Place]plans.Point{}, SpeedKmh: e.SpeedKmh}
		for _, place := range places {
			travel.Points[place] = e.Points[place]
		}
		return travel
	}
	travel := plans.NewTravel(places)
	for from, times := range travel.Times {
		for to := range times {
			times[to] = e.Drive(e.rows[from], e.rows[to])
		}
	}
	return travel
}

// Equip gives each of the plan's tours a matrix from its network, with every
// place that its truck could be handed. Tours with one network may share one.
func (r *Result) Equip(networks []*Network) error {
	excerpts, times := r.chooseExcerpts(networks)
	if times > plans.MaxTravelTimes && networks[0].Points == nil {
		advice := "split the day into several plans"
		if r.Plan.Handover {
			advice += ", or do without --handover"
		}
		return fmt.Errorf("the tours need more than the limit of %d travel times; %s", plans.MaxTravelTimes, advice)
	}
	made := map[*excerpt]*plans.Travel{}
	for i, e := range excerpts {
		if made[e] == nil {
			made[e] = e.travel()
		}
		r.Plan.Tours[i].Travel = made[e]
	}
	return nil
}

// chooseExcerpts picks the widest matrices that the plan has use and room for.
func (r *Result) chooseExcerpts(networks []*Network) (excerpts []*excerpt, times int64) {
	plan := r.Plan
	var ofOrders, ofTours []plans.Place
	for i := range plan.Orders {
		ofOrders = append(ofOrders, plan.Orders[i].Place)
	}
	for i := range plan.Tours {
		ofTours = append(ofTours, Places(&plan.Tours[i])...)
	}
	wide, wideTimes := excerptsFor(plan.Tours, networks, slices.Concat(ofTours, ofOrders), true)
	if plan.Handover {
		return wide, wideTimes
	}
	own, ownTimes := excerptsFor(plan.Tours, networks, nil, false)
	if ofOrders == nil && !slices.ContainsFunc(plan.Tours, func(t plans.Tour) bool { return len(t.Stops) == 0 }) {
		return own, ownTimes
	}
	room := min(ownTimes+maxExtraTimes, plans.MaxTravelTimes)
	if wideTimes <= room {
		return wide, wideTimes
	}
	if ofOrders != nil {
		excerpts, times = excerptsFor(plan.Tours, networks, ofOrders, false)
		if times <= room {
			r.Note("each truck keeps only the drives between its own places and the orders; --handover keeps all, so that any stop can go to any truck")
			return excerpts, times
		}
	}
	r.Note("each truck keeps only the drives between its own places; --handover keeps all, so that spares can be used and orders placed")
	return own, ownTimes
}

// excerptsFor gives each tour its own places and some more, and counts the travel
// times that the plan's file would hold. complete says that more has the places of every tour.
func excerptsFor(tours []plans.Tour, networks []*Network, more []plans.Place, complete bool) (excerpts []*excerpt, times int64) {
	common := commonest(networks)
	shared := map[*Network]*excerpt{}
	for i, n := range networks {
		e, again := shared[n]
		switch {
		case again:
		case n == common && len(n.Places) <= maxWholePlaces:
			e = n.excerpt(n.Places)
			shared[n] = e
		case complete:
			e = n.excerpt(more)
			shared[n] = e
		default:
			e = n.excerpt(slices.Concat(Places(&tours[i]), more))
		}
		excerpts = append(excerpts, e)
		// A file holds the commonest matrix once, and any other once for each tour.
		if !again || n != common {
			times += int64(len(e.rows)) * int64(len(e.rows))
		}
	}
	return excerpts, times
}

func commonest(networks []*Network) (common *Network) {
	uses := map[*Network]int{}
	for _, n := range networks {
		uses[n]++
		if uses[n] > uses[common] {
			common = n
		}
	}
	return common
}

// excerpt takes those of some places that the network has, each once.
func (n *Network) excerpt(places []plans.Place) *excerpt {
	if n.indexes == nil {
		n.indexes = make(map[plans.Place]int, len(n.Places))
		for i, place := range n.Places {
			n.indexes[place] = i
		}
	}
	var rows []int
	for _, place := range places {
		if row, known := n.indexes[place]; known {
			rows = append(rows, row)
		}
	}
	slices.Sort(rows)
	return &excerpt{n, slices.Compact(rows)}
}
