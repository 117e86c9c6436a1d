package web

import (
	"fmt"
	"html/template"
	"maps"
	"net/url"
	"slices"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/timeline"
	"github.com/dispatcher/dispatcher/plans"
)

// maxNotices is how many of the latest notices a page shows.
const maxNotices = 50

// maxGivenUp keeps a late fleet's list from pushing the timeline off the screen.
const maxGivenUp = 20

type runPage struct {
	frame
	Run summaryView
	// Fleet is nil for a plan with no tours.
	Fleet *fleetView
	End   []action
	// Due names the events that would meet the deadline.
	Due, Enabled, Labelings string
	// Broken and Unserved name what a run that is over has broken, and left unserved.
	Broken, Unserved string
	Inexact          bool
	GivenUp          []string
	Notices          []notice

	Find, Truck, Span string
	AllTrucks         string
	Zooms             []zoom
	// Head, Body and Legend are SVG, in which package timeline has escaped users' text.
	Head, Body, Legend template.HTML
	Empty              bool
	Omitted            string
}

type notice struct{ At, Type, Text string }

type zoom struct {
	Text, Link string
	Current    bool
}

func (s *site) newRunPage(f frame, d Detail, query url.Values) runPage {
	page := runPage{frame: f, Run: summarize(d.Status), Find: query.Get("find"), Truck: query.Get("truck"), Span: query.Get("span")}
	page.Title = page.Run.Badge.Symbol + " " + page.Run.ID
	page.Live = true
	page.describe(d)
	page.draw(d, query)
	viewer := fleetViewer{day: d.day(), calendar: present.Calendar{Starts: d.Starts}, query: query, notices: d.Notices}
	if page.CanChange && page.Run.Live {
		viewer.run = url.PathEscape(string(d.Run))
	}
	page.End = viewer.actionFor(endRun, "")
	if len(d.Plan.Tours) > 0 {
		page.Fleet = viewer.fleet(d.Answer.GivenUp, s.Tiles)
	}
	return page
}

func concessions(givenUp []dispatch.Concession) (texts []string) {
	for _, given := range givenUp[:min(len(givenUp), maxGivenUp)] {
		texts = append(texts, present.Clean(given.Name)+", by "+present.Coarse(given.By).String())
	}
	if more := len(givenUp) - maxGivenUp; more > 0 {
		texts = append(texts, fmt.Sprintf("and %d more", more))
	}
	return texts
}

func (page *runPage) describe(d Detail) {
	if page.Run.Live {
		page.Inexact = d.Answer.Feasible && !d.Answer.Exact
		// Some events may have taken place since the answer was given.
		page.Enabled = present.List(slices.DeleteFunc(slices.Clone(d.Answer.Enabled), d.happened))
		if due := slices.DeleteFunc(slices.Clone(d.Answer.Due), d.happened); len(due) > 0 {
			page.Due = present.OneOf(due)
		}
		if left := d.Answer.Labelings; left != nil {
			page.Labelings = present.Labelings(left.Count, left.Complete)
		}
		page.GivenUp = concessions(d.Answer.GivenUp)
	}
	page.Broken = present.ListOf(d.Broken, func(c dispatch.Cited) string { return fmt.Sprintf("%s (#%d)", c.Name, c.Index) })
	calendar := present.Calendar{Starts: d.Starts}
	for _, record := range slices.Backward(d.Notices[max(0, len(d.Notices)-maxNotices):]) {
		page.Notices = append(page.Notices, notice{calendar.ToTheSecond(record.At), string(record.Type), calendar.Describe(record)})
		if record.Type == dispatch.TypeDone {
			page.Unserved = present.List(record.Unserved)
		}
	}
}

func (page *runPage) draw(d Detail, query url.Values) {
	day := timeline.Day{Plan: d.Plan, Facts: d.Facts, Implied: d.Implied, Answer: d.Answer, Now: plans.Forever, Notices: d.Notices}
	day.Answer.Deadline = d.Deadline
	day.Answer.Windows = maps.Clone(d.Answer.Windows)
	maps.DeleteFunc(day.Answer.Windows, func(event plans.EventName, _ plans.Intervals) bool { return d.happened(event) })
	view := timeline.View{Find: page.Find, Truck: plans.Agent(page.Truck)}
	view.Link = func(truck plans.Agent) string { return linkWith(query, "truck", string(truck)) }
	if page.Run.Live {
		day.Now = d.Now
		if span, err := plans.ParseDuration(page.Span, plans.Second); err == nil {
			view.Span = span
		}
		for _, z := range []struct{ text, span string }{{"Whole run", ""}, {"4 h", "4h"}, {"1 h", "1h"}, {"10 min", "10m"}} {
			page.Zooms = append(page.Zooms, zoom{z.text, linkWith(query, "span", z.span), z.span == page.Span})
		}
	}
	page.AllTrucks = linkWith(query, "truck", "")

	chart := timeline.New(day, view)
	page.Head, page.Legend = template.HTML(chart.Head()), template.HTML(chart.Legend())
	page.Body = template.HTML(chart.Body())
	page.Empty = chart.Empty()
	page.Omitted = omitted(chart.Omitted(), "row")
}

// linkWith is the page's own address with one setting changed, or dropped if value is empty.
func linkWith(query url.Values, key, value string) string {
	changed := maps.Clone(query)
	changed.Set(key, value)
	if value == "" {
		changed.Del(key)
	}
	return "?" + changed.Encode()
}
