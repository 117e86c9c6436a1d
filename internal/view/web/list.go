package web

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// maxListed bounds the list. The search box reaches the rest.
const maxListed = 200

type listPage struct {
	frame
	Tallies []tally
	Find    string
	Runs    []summaryView
	// Omitted is empty, or says how many runs the list leaves out.
	Omitted string
}

type tally struct {
	Badge badge
	Count string
}

func newListPage(f frame, runs []client.Status, query url.Values) listPage {
	page := listPage{frame: f, Find: query.Get("find")}
	page.Live = true
	find := strings.ToLower(page.Find)
	var counts [len(badges)]int
	var found []client.Status
	for _, run := range runs {
		counts[rank(run.State)]++
		if strings.Contains(strings.ToLower(string(run.Run)), find) || strings.Contains(strings.ToLower(run.PlanName), find) {
			found = append(found, run)
		}
	}
	for i, b := range badges {
		if counts[i] == 0 {
			b.Class = "none"
		}
		if counts[i] > 0 || !b.state.Over() {
			page.Tallies = append(page.Tallies, tally{b, present.Count(fmt.Sprint(counts[i]))})
		}
	}
	if troubled := counts[rank(client.Violated)] + counts[rank(client.Warned)]; troubled > 0 {
		page.Title = fmt.Sprintf("(%d) Runs", troubled)
	}

	slices.SortFunc(found, func(a, b client.Status) int {
		return cmp.Or(rank(a.State)-rank(b.State), cmp.Compare(urgency(a), urgency(b)), cmp.Compare(a.Run, b.Run))
	})
	page.Omitted = omitted(len(found)-maxListed, "run")
	for _, run := range found[:min(len(found), maxListed)] {
		page.Runs = append(page.Runs, summarize(run))
	}
	return page
}

// omitted says how many things a page leaves out, or is empty if that is none.
func omitted(count int, noun string) string {
	if count <= 0 {
		return ""
	}
	return present.Plural(count, "more "+noun)
}

// badge shows a state by word and by shape, as well as by colour.
type badge struct {
	state               client.State
	Class, Symbol, Text string
}

// badges are in the order in which the list shows the states.
var badges = [...]badge{
	{client.Violated, "violated", "▲", "Violated"},
	{client.Warned, "at-risk", "◆", "At risk"},
	{client.OnTrack, "on-track", "●", "On track"},
	{client.Broken, "broken", "✕", "Ended with misses"},
	{client.Met, "finished", "✓", "Finished"},
	{client.Cancelled, "cancelled", "–", "Cancelled"},
}

// rank returns the index of a state's badge. A state that a later release adds counts as the worst.
func rank(state client.State) int {
	return max(0, slices.IndexFunc(badges[:], func(b badge) bool { return b.state == state }))
}

// urgency orders the runs at risk by the time left. The others stay in order of id.
func urgency(run client.Status) plans.Time {
	if run.State != client.Warned {
		return 0
	}
	return run.Deadline - run.Now
}

// summaryView is a run's status in words.
type summaryView struct {
	ID, Link, PlanName, Trouble string
	Badge                       badge
	Live                        bool
	Now                         string
	// Deadline is empty if there is none, and Left says how far off it is.
	Deadline, Left   string
	Happened, Events int
	Progress         string
}

func summarize(s client.Status) summaryView {
	calendar := present.Calendar{Starts: s.Starts}
	v := summaryView{
		ID: present.Clean(s.Run), Link: "runs/" + url.PathEscape(string(s.Run)),
		PlanName: present.Clean(s.PlanName), Trouble: present.Clean(s.Trouble),
		Badge: badges[rank(s.State)], Live: !s.State.Over(), Now: calendar.ToTheSecond(s.Now),
		Happened: s.Happened, Events: s.Events,
		Progress: fmt.Sprintf("%s of %s", present.Count(fmt.Sprint(s.Happened)), present.Plural(s.Events, "event")),
	}
	// A deadline that has passed is from advice that is about to be replaced.
	if v.Live && !s.Deadline.Open() && s.Deadline+plans.Second > s.Now {
		v.Deadline, v.Left = calendar.ToTheSecond(s.Deadline), "in "+present.Coarse(s.Deadline-s.Now).String()
		if s.Deadline-s.Now < plans.Second {
			v.Left = "now"
		}
	}
	return v
}
