package web

import (
	"fmt"
	"net/url"

	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

// badge shows a state by word and by shape, as well as by colour.
type badge struct{ Class, Symbol, Text string }

var badges = [...]badge{
	Violated:  {"violated", "▲", "Violated"},
	AtRisk:    {"at-risk", "◆", "At risk"},
	OnTrack:   {"on-track", "●", "On track"},
	Broken:    {"broken", "✕", "Ended with misses"},
	Finished:  {"finished", "✓", "Finished"},
	Cancelled: {"cancelled", "–", "Cancelled"},
}

func (s State) live() bool { return s <= OnTrack }

// summaryView is a Summary in words.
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

func (s Summary) view() summaryView {
	calendar := present.Calendar{Starts: s.Starts}
	v := summaryView{
		ID: present.Clean(s.ID), Link: "runs/" + url.PathEscape(s.ID),
		PlanName: present.Clean(s.PlanName), Trouble: present.Clean(s.Trouble),
		Badge: badges[s.State], Live: s.State.live(), Now: calendar.ToTheSecond(s.Now),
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
