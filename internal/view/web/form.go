package web

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// form reads what an operator has filled in about a run. It keeps the first fault.
type form struct {
	Detail
	url.Values
	err error
}

type field struct {
	Name, Label, Hint, Value string
	// Options are all that it can be, and Suggestions some.
	Options     []option
	Suggestions []string
}

type option struct{ Value, Text string }

func (f *form) fail(text string) {
	if f.err == nil {
		f.err = errors.New(text)
	}
}

// confirmed reports whether the effect has been shown. Checks against the state of the day are then
// skipped, since an earlier click may already have made the change.
func (f *form) confirmed() bool { return f.Has("id") }

func (f *form) calendar() present.Calendar { return present.Calendar{Starts: f.Starts} }

func (f *form) field(name, label, hint string) field {
	return field{Name: name, Label: label, Hint: hint, Value: f.Get(name)}
}

func (f *form) timeField(name, label, hint string) field {
	example := "Such as " + f.calendar().ToTheMinute(max(0, f.Now)+plans.Hour)
	return f.field(name, label, strings.TrimSuffix(example+". "+hint, ". "))
}

func (f *form) windowFields() []field {
	return []field{f.timeField("from", "Window opens", "Empty is at once"), f.timeField("until", "Window closes", "Empty is never")}
}

// truckField offers the trucks that are working, but for the one that has the stop.
func (f *form) truckField(label string) field {
	choice := f.field("truck", label, "")
	tour, _ := findStop(f.Plan, f.stopName())
	choice.Options = f.workingTrucks(cmp.Or(tour, new(plans.Tour)).Truck)
	return choice
}

func (f *form) workingTrucks(except plans.Agent) (options []option) {
	for i := range f.Plan.Tours {
		if tour := &f.Plan.Tours[i]; !tour.Removed && tour.Truck != except {
			options = append(options, option{string(tour.Truck), present.Clean(tour.Truck)})
		}
	}
	return options
}

func (f *form) text(name string) string { return strings.TrimSpace(f.Get(name)) }

func (f *form) required(name, what string) string {
	if f.text(name) == "" {
		f.fail("Give " + what + ".")
	}
	return f.text(name)
}

func (f *form) stopName() plans.StopName { return plans.StopName(f.Get("stop")) }

func findStop(plan *plans.Plan, name plans.StopName) (*plans.Tour, *plans.Stop) {
	for i := range plan.Tours {
		for k := range plan.Tours[i].Stops {
			if stop := &plan.Tours[i].Stops[k]; stop.Name == name {
				return &plan.Tours[i], stop
			}
		}
	}
	return nil, nil
}

// stop returns the stop that the form is about and its tour, or blank ones if no truck has it.
func (f *form) stop() (*plans.Tour, *plans.Stop) {
	if tour, stop := findStop(f.Plan, f.stopName()); stop != nil {
		return tour, stop
	}
	f.fail(fmt.Sprintf("No truck has the stop %q now.", f.stopName()))
	return new(plans.Tour), new(plans.Stop)
}

// time reads a clock time as the one that is nearest to now, which may be before the start.
func (f *form) time(name string, empty plans.Time) plans.Time {
	const day, longAgo = 24 * plans.Hour, 6 * plans.Hour
	text := f.text(name)
	if text == "" {
		return empty
	}
	if _, err := strconv.ParseFloat(text, 64); err == nil && !f.Starts.IsZero() {
		f.fail(fmt.Sprintf("Write %q as a clock time, such as 14:30.", text))
	}
	at, err := f.Plan.ParseTime(text)
	if err != nil {
		f.fail(err.Error())
	}
	if bare := strings.Contains(text, ":") && !strings.Contains(text, "-"); bare && err == nil {
		for at < f.Now-2*longAgo {
			at += day
		}
		if at > max(0, f.Now)+day-longAgo {
			at -= day
		}
	}
	return at
}

// futureTime is time for a field that must not be in the past.
func (f *form) futureTime(name string, empty plans.Time) plans.Time {
	at := f.time(name, empty)
	if !f.confirmed() && at < max(0, f.Now) {
		f.fail(fmt.Sprintf("%s has passed. Clock times have 24 hours, such as 14:30.", f.text(name)))
	}
	return at
}

// span reads the fields from and until.
func (f *form) span(emptyFrom plans.Time) plans.Interval {
	span := plans.Interval{Min: max(0, f.time("from", emptyFrom)), Max: f.futureTime("until", plans.Forever)}
	if span.Max < span.Min {
		f.fail("That closes before it opens.")
	}
	return span
}

func (f *form) window() plans.Intervals {
	window := f.span(0)
	if window.Min == 0 && window.Max.Open() {
		return nil
	}
	return plans.Intervals{window}
}

func (f *form) minutes(name string) plans.Time {
	lasts, err := plans.ParseDuration(strings.Replace(f.required(name, "the minutes at the stop"), ",", ".", 1), plans.Minute)
	if err != nil {
		f.fail(err.Error())
	}
	return lasts
}

// point returns nil unless the field has two numbers.
func (f *form) point(name string) *plans.Point {
	parts := strings.FieldsFunc(f.text(name), func(r rune) bool { return r == ',' || r == ' ' || r == ';' })
	if len(parts) == 4 { // They have decimal commas.
		parts = []string{parts[0] + "." + parts[1], parts[2] + "." + parts[3]}
	}
	if len(parts) != 2 {
		return nil
	}
	latitude, first := strconv.ParseFloat(parts[0], 64)
	longitude, second := strconv.ParseFloat(parts[1], 64)
	if first != nil || second != nil {
		return nil
	}
	if !(max(latitude, -latitude) <= 90 && max(longitude, -longitude) <= 180) {
		f.fail("Latitude goes from -90 to 90, and longitude from -180 to 180.")
		return nil
	}
	return &plans.Point{Latitude: latitude, Longitude: longitude}
}
