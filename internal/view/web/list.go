package web

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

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

func newListPage(f frame, runs []Summary, query url.Values) listPage {
	page := listPage{frame: f, Find: query.Get("find")}
	page.Live = true
	find := strings.ToLower(page.Find)
	var counts [len(badges)]int
	var found []Summary
	for _, run := range runs {
		counts[run.State]++
		if strings.Contains(strings.ToLower(run.ID), find) || strings.Contains(strings.ToLower(run.PlanName), find) {
			found = append(found, run)
		}
	}
	for state, count := range counts {
		if count > 0 || State(state).live() {
			b := badges[state]
			if count == 0 {
				b.Class = "none"
			}
			page.Tallies = append(page.Tallies, tally{b, present.Count(fmt.Sprint(count))})
		}
	}
	if troubled := counts[Violated] + counts[AtRisk]; troubled > 0 {
		page.Title = fmt.Sprintf("(%d) Runs", troubled)
	}

	slices.SortFunc(found, func(a, b Summary) int {
		return cmp.Or(cmp.Compare(a.State, b.State), cmp.Compare(a.urgency(), b.urgency()), cmp.Compare(a.ID, b.ID))
	})
	if len(found) > maxListed {
		found, page.Omitted = found[:maxListed], present.Plural(len(found)-maxListed, "more run")
	}
	for _, run := range found {
		page.Runs = append(page.Runs, run.view())
	}
	return page
}

// urgency orders the runs at risk by the time left. The others keep still, in order of id.
func (s Summary) urgency() plans.Time {
	if s.State != AtRisk {
		return 0
	}
	return s.Deadline - s.Now
}
