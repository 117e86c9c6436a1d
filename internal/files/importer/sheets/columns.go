package sheets

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/files/nearmiss"
	"github.com/dispatcher/dispatcher/plans"
)

// field is what a column means.
type field string

const (
	fieldStop       field = "stop"
	fieldTruck      field = "truck"
	fieldType       field = "type"
	fieldPlace      field = "place"
	fieldOrder      field = "sequence"
	fieldService    field = "service"
	fieldSetup      field = "setup"
	fieldDate       field = "date"
	fieldWindow     field = "window"
	fieldOpens      field = "opens"
	fieldCloses     field = "closes"
	fieldOpens2     field = "opens 2"
	fieldCloses2    field = "closes 2"
	fieldPriority   field = "priority"
	fieldPickup     field = "pickup"
	fieldDelivery   field = "delivery"
	fieldPickedUpAt field = "picked up at"
	fieldCapacity   field = "capacity"
	fieldLatitude   field = "latitude"
	fieldLongitude  field = "longitude"
	fieldPoint      field = "coordinates"
	fieldAddress    field = "address"
	fieldData       field = "data"
	fieldIgnored    field = "ignore"

	fieldFrom  field = "from"
	fieldTo    field = "to"
	fieldDrive field = "time"
)

// headings lists what a field's column may be called, in the form that
// readHeading gives. Of two columns for one field, the earlier heading wins.
type headings map[field][]string

var stopHeadings = headings{
	fieldStop:       {"stop", "stopname", "stopid", "name", "job", "customer", "id"},
	fieldTruck:      {"truck", "vehicle", "truckid", "vehicleid", "van", "route", "driver"},
	fieldType:       {"type", "kind"},
	fieldPlace:      {"place", "location", "site"},
	fieldOrder:      {"sequence", "seq", "position"},
	fieldService:    {"service", "servicetime", "duration", "stoptime"},
	fieldSetup:      {"setup", "setuptime"},
	fieldDate:       {"date"},
	fieldWindow:     {"window", "windows", "timewindow", "timewindows"},
	fieldOpens:      {"opens", "open", "windowstart", "windowfrom", "timewindowstart", "twstart", "earliest", "readytime", "from", "start"},
	fieldCloses:     {"closes", "close", "windowend", "windowto", "timewindowend", "twend", "latest", "duetime", "due", "until", "to", "end"},
	fieldOpens2:     {"opens2", "open2", "windowstart2", "window2start", "earliest2", "from2"},
	fieldCloses2:    {"closes2", "close2", "windowend2", "window2end", "latest2", "until2", "to2"},
	fieldPriority:   {"priority"},
	fieldPickup:     {"pickup", "collect"},
	fieldDelivery:   {"delivery", "deliver", "demand", "load"},
	fieldPickedUpAt: {"pickedupat", "pickupstop"},
	fieldCapacity:   {"capacity"},
	fieldLatitude:   {"latitude", "lat"},
	fieldLongitude:  {"longitude", "lon", "lng", "long"},
}

var legHeadings = headings{
	fieldFrom:  {"from", "origin"},
	fieldTo:    {"to", "destination"},
	fieldDrive: {"time", "traveltime", "drivetime", "duration", "drive", "travel", ""},
}

var bracketed = regexp.MustCompile(`\(.*?\)|\[.*?\]`)

// readHeading splits a heading such as "Service Time (min)" into "servicetime"
// and its unit of time, which is zero if it names none.
func readHeading(heading string) (key string, unit plans.Time) {
	// h:mm is a layout, not a unit.
	if all := splitWords(heading); len(all) > 0 && !strings.Contains(heading, ":m") {
		unit, _ = plans.ParseUnit(all[len(all)-1])
	}
	name := splitWords(bracketed.ReplaceAllString(heading, " "))
	if last := len(name) - 1; last >= 0 {
		if _, err := plans.ParseUnit(name[last]); err == nil {
			name = name[:last]
		}
		if len(name) > 1 && name[len(name)-1] == "in" {
			name = name[:len(name)-1]
		}
	}
	return strings.Join(name, ""), unit
}

// column is where a field is in a table.
type column struct {
	index int
	// unit is that of the heading, or zero.
	unit plans.Time
	// byWords is set if the heading was matched by its words, and is not one of the documented ones.
	byWords bool
}

type columns map[field]column

// find matches a header against the documented headings. twice is a heading that two columns have, or "".
func (h headings) find(header []string) (found columns, twice string) {
	found = columns{}
	ranks := map[field]int{}
	for i, heading := range header {
		key, unit := readHeading(heading)
		for f, names := range h {
			rank := slices.Index(names, key)
			best, taken := ranks[f]
			switch {
			case rank < 0 || key == "" && unit == 0:
			case !taken || rank < best:
				found[f] = column{index: i, unit: unit}
				ranks[f] = rank
			case rank == best:
				twice = heading
			}
		}
	}
	return found, twice
}

func (c columns) has(fields ...field) bool {
	return !slices.ContainsFunc(fields, func(f field) bool { _, found := c[f]; return !found })
}

func (c columns) text(r row, f field) string {
	if !c.has(f) {
		return ""
	}
	return r.cell(c[f].index)
}

// hint suggests the heading that an unknown one may have meant.
func (h headings) hint(heading string) string {
	key, _ := readHeading(heading)
	names := slices.Concat(slices.Collect(maps.Values(h))...)
	slices.Sort(names)
	if slices.Contains(names, key) || len(key) < 5 {
		return ""
	}
	return nearmiss.Hint(key, slices.Values(names))
}
