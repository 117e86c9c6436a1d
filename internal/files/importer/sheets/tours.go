package sheets

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/plans"
)

// truckRows is the rows of one truck.
type truckRows struct {
	truck         plans.Agent
	label         string
	depots, stops []row
}

// groupByTruck groups the rows by truck. A depot with no truck serves them all.
func (s *stopSheet) groupByTruck() ([]*truckRows, error) {
	var groups []*truckRows
	var common []row
	byTruck := map[string]*truckRows{}
	for _, r := range s.rows {
		label, isStop := s.value(r, fieldTruck), s.rowType(r) == typeStop || s.rowType(r) == typeBreak
		switch {
		case label == "" && !isStop:
			common = append(common, r)
			continue
		case !s.columns.has(fieldTruck):
			label = "truck1"
		case label == "":
			return nil, s.fault(r.line, "the row names no truck; if the cells were merged, fill in each")
		}
		truck := agentFor(label)
		// José and Jose are two people, while van 1 and van/1 are likelier a slip.
		if other := byTruck[strings.ToLower(string(truck))]; other != nil && !strings.EqualFold(other.label, label) && !isASCII(other.label+label) {
			truck = withChecksum(truck, label)
		}
		c := byTruck[strings.ToLower(string(truck))]
		if c == nil {
			c = &truckRows{truck: truck, label: label}
			groups = append(groups, c)
			byTruck[strings.ToLower(string(truck))] = c
		}
		if !strings.EqualFold(c.label, label) {
			return nil, s.fault(r.line, "the trucks %q and %q would both be named %s", c.label, label, truck)
		}
		if isStop {
			c.stops = append(c.stops, r)
		} else {
			c.depots = append(c.depots, r)
		}
	}
	if !slices.ContainsFunc(groups, func(c *truckRows) bool { return c.stops != nil }) {
		return nil, s.fault(s.header.line, "the sheet has no stops below its header")
	}
	for _, c := range groups {
		if len(common) > 2 || len(c.depots) > 2 {
			return nil, s.fault(slices.Concat(common, c.depots)[2].line, "%s has more than two depot rows; a reload on the way is a stop with a pickup", c.truck)
		}
		c.depots = slices.Concat(common, c.depots)
	}
	return groups, nil
}

func (s *stopSheet) readTours() error {
	groups, err := s.groupByTruck()
	if err != nil {
		return err
	}
	var renamed []string
	for _, c := range groups {
		tour := plans.Tour{Truck: c.truck, KeepOrder: s.options.KeepOrder, Shift: plans.Interval{Min: -plans.Forever, Max: plans.Forever}}
		for _, r := range c.depots {
			if err := s.applyDepot(&tour, r); err != nil {
				return s.fault(r.line, "%w", err)
			}
		}
		if err := s.sortRows(c.stops); err != nil {
			return err
		}
		for _, r := range c.stops {
			if err := s.addStop(&tour, r, s.driverName(c)); err != nil {
				return s.fault(r.line, "%w", err)
			}
		}
		s.Plan.Tours = append(s.Plan.Tours, tour)
		if c.label != string(c.truck) {
			renamed = append(renamed, fmt.Sprintf("%q is %s", c.label, c.truck))
		}
	}
	if renamed != nil {
		s.Note("a truck's name has only a to z, digits, - and _, so %s", importer.Some(renamed))
	}
	if s.renamed != nil {
		s.Note("some names repeat, so these stops have new ones: %s", importer.Some(s.renamed))
	}
	if s.doubtful != nil {
		s.Note("check these service or set-up times: %s; a form such as 10 min leaves no doubt", importer.Some(s.doubtful))
	}
	s.noteWindowsPastMidnight()
	s.startWithFirstShift()
	s.unscaleLoads()
	return nil
}

// applyDepot reads a depot, a start or an end. Its window is the shift.
func (s *stopSheet) applyDepot(tour *plans.Tour, r row) error {
	place, err := s.place(r)
	if err != nil {
		return err
	}
	kind, anchor := s.rowType(r), plans.Time(0)
	if kind == typeEnd {
		anchor = max(0, tour.Shift.Min)
	}
	windows, err := s.windows(r, anchor)
	if err != nil {
		return err
	}
	if len(windows) > 1 {
		return errors.New("a shift has one window; write a pause as a row of type break")
	}
	if kind != typeEnd {
		tour.From = place
	}
	if kind != typeStart {
		tour.To = place
	}
	for _, shift := range windows {
		if kind != typeEnd && !shift.Min.Open() {
			tour.Shift.Min = shift.Min
		}
		// The window of a start stands for the whole shift unless an end has its own.
		if !shift.Max.Open() && (kind != typeStart || tour.Shift.Max.Open()) {
			tour.Shift.Max = shift.Max
		}
	}
	if tour.Shift.Min >= tour.Shift.Max {
		return errors.New("the shift ends before it has begun")
	}
	if service, _ := s.durationIn(r, fieldService); service > 0 {
		s.Note("a depot's service time is not used; to plan the loading, make it a stop")
	}
	return s.applyCapacity(tour, r)
}

func (s *stopSheet) applyCapacity(tour *plans.Tour, r row) error {
	capacity, err := s.load(r, fieldCapacity)
	if capacity != nil {
		tour.Capacity = capacity
	}
	return err
}

func (s *stopSheet) sortRows(rows []row) error {
	unnumbered := func(r row) bool { return !isNumber(s.value(r, fieldOrder)) }
	if s.columns[fieldOrder].byWords && slices.ContainsFunc(rows, unnumbered) {
		s.Note("some stops have no number under %.40q, so their trucks keep the order of the rows", s.header.cell(s.columns[fieldOrder].index))
		return nil
	}
	positions := map[int]int{}
	for _, r := range rows {
		position, err := s.whole(r, fieldOrder)
		if s.columns.has(fieldOrder) && s.value(r, fieldOrder) == "" {
			err = s.inColumn(fieldOrder, errors.New("the stop has no position"))
		}
		if err != nil {
			return s.fault(r.line, "%w", err)
		}
		positions[r.line] = position
	}
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Compare(positions[a.line], positions[b.line]) })
	return nil
}

func (s *stopSheet) addStop(tour *plans.Tour, r row, driver string) error {
	stop, err := s.stop(r, max(0, tour.Shift.Min), driver)
	if err != nil {
		return err
	}
	if s.nameCounts[string(stop.PickedUpAt)] > 1 {
		return s.inColumn(fieldPickedUpAt, fmt.Errorf("several stops are named %.80q; give the one that loads this delivery a name of its own", stop.PickedUpAt))
	}
	stop.Name = s.distinctName(stop, tour.Truck)
	s.stopLines[stop.Name] = r.line
	tour.Stops = append(tour.Stops, stop)
	return s.applyCapacity(tour, r)
}

// startWithFirstShift moves the plan's start from midnight to the first departure.
func (s *stopSheet) startWithFirstShift() {
	first := plans.Forever
	var unlimited []plans.Agent
	for _, tour := range s.Plan.Tours {
		first = min(first, max(0, tour.Shift.Min))
		if tour.Shift.Min.Open() {
			unlimited = append(unlimited, tour.Truck)
		}
	}
	if s.midnight.IsZero() {
		first = 0
	} else {
		s.Plan.Starts = s.instant(first)
		if unlimited != nil {
			s.Note("%s may leave at midnight; to set a shift, add a depot row with opens and closes", importer.Some(unlimited))
		}
	}
	move := func(i *plans.Interval) {
		if !i.Min.Open() {
			i.Min -= first
		}
		if !i.Max.Open() {
			i.Max -= first
		}
	}
	for i := range s.Plan.Tours {
		tour := &s.Plan.Tours[i]
		move(&tour.Shift)
		if tour.Shift.Min.Open() && tour.Shift.Max.Open() {
			tour.Shift = plans.Interval{}
		}
		for _, stop := range tour.Stops {
			for k := range stop.Windows {
				move(&stop.Windows[k])
			}
		}
	}
}

// unscaleLoads goes back to the sheet's own numbers if they are all whole.
func (s *stopSheet) unscaleLoads() {
	var loads []plans.Load
	for _, tour := range s.Plan.Tours {
		loads = append(loads, tour.Capacity)
		for _, stop := range tour.Stops {
			loads = append(loads, stop.Pickup, stop.Delivery)
		}
	}
	loads = slices.DeleteFunc(loads, func(load plans.Load) bool { return load == nil })
	if slices.ContainsFunc(loads, func(load plans.Load) bool { return load[0]%loadScale != 0 }) {
		s.Note("some loads have decimals, so the plan holds loads and capacities in thousandths")
		return
	}
	for _, load := range loads {
		load[0] /= loadScale
	}
}
