package web

import (
	"html/template"
	"slices"
	"strings"

	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/plans"
)

type stopView struct {
	Name, Address, Notes, Window, State, Trouble, Class string
	Phone                                               string
	Call                                                template.URL
	Actions                                             []action
	// urgency orders the stops that need a decision.
	urgency plans.Time
}

func (m fleetViewer) stop(stop *plans.Stop, travel *plans.Travel) stopView {
	details := routesheet.DetailsOf(stop, travel)
	return stopView{
		Name: present.Clean(stop.Name), Address: present.Clean(details.Address), Notes: present.Clean(strings.Join(details.Notes, " · ")),
		Phone: present.Clean(details.Phone), Window: m.calendar.Window(stop.Windows),
		Call: template.URL("tel:" + details.Dial), //nolint:gosec // It has only digits and a plus sign.
	}
}

func (m fleetViewer) visit(sheet routesheet.Sheet, v routesheet.Visit) stopView {
	row := m.stop(v.Stop, sheet.Travel)
	row.State = v.State(m.calendar)
	switch {
	case v.Failed:
		row.Class, row.Trouble = "violated", "failed"
		row.urgency = plans.Millisecond
	case v.Cancelled:
		row.Class, row.Trouble = "cancelled", "cancelled"
	case v.Late() > 0:
		row.Class, row.Trouble = "violated", routesheet.Minutes(v.Late())+" late"
		row.urgency = v.Late()
	case isOverdue(sheet, v):
		row.Class, row.Trouble = "at-risk", "report overdue"
	case v.AtRisk():
		row.Class, row.Trouble = "at-risk", "at risk"
	}
	if !v.Begin.Happened && v.Begin.Known && v.Begin.At > max(v.Arrive.At, m.day.Now)+plans.Minute {
		row.State += ", begins " + m.calendar.ToTheMinute(v.Begin.At)
	}
	held := slices.DeleteFunc(holdsOn(m.day.Plan, v.Name), func(h plans.Hold) bool { return h.Until <= m.day.Now || v.Begin.Happened })
	if len(held) > 0 {
		row.State += ", held until " + m.calendar.ToTheMinute(held[len(held)-1].Until)
	}
	for i := 0; v.Done.Happened && i < len(m.notices); i++ {
		if notice := &m.notices[i]; notice.Note != "" && notice.Event == v.Name.Done() {
			row.Notes = "The driver says: " + present.Clean(notice.Note)
		}
	}
	begun := len(sheet.Visits) > 0 && sheet.Visits[0].Leave.Happened
	offer := func(kind changeKind, possible bool) {
		if possible {
			row.Actions = append(row.Actions, m.actionFor(kind, string(v.Name))...)
		}
	}
	mayHaveFailed := !v.Failed && !v.Cancelled && !v.IsBreak()
	offer(report, (!v.Done.Happened || mayHaveFailed) && (m.query.Get("truck") != "" || sheet.IsCurrent(v.Stop)))
	offer(moveStop, !v.Leave.Happened && !v.IsBreak() && len(m.day.Plan.Tours) > 1 && (!begun || !v.LoadedAtStart()))
	offer(moveWindow, !v.Begin.Happened && !v.Rest)
	offer(holdStop, !v.Begin.Happened && !v.Rest && m.query.Get("truck") != "")
	offer(liftHold, len(held) > 0)
	offer(cancelStop, !v.Begin.Happened && !v.Cancelled && !v.Rest)
	offer(retryStop, v.Failed && v.RetriedBy == "")
	return row
}

func (m fleetViewer) order(order *plans.Order) stopView {
	row := m.stop(&order.Stop, nil)
	row.Class, row.Trouble = "at-risk", "no truck"
	switch {
	case order.Aboard != "":
		row.Class, row.State = "violated", "goods are on "+present.Clean(order.Aboard)
	case order.Stranded:
		row.Class = "violated"
	}
	row.Actions = slices.Concat(m.actionFor(moveStop, string(order.Name)), m.actionFor(cancelStop, string(order.Name)))
	return row
}

// claim offers to cancel the stop as long as another truck may yet be sent there.
func (m fleetViewer) claim(claim routesheet.Claim) stopView {
	row := stopView{Name: present.Clean(claim.Stop), Notes: claim.Words(m.calendar)}
	for _, name := range []plans.StopName{claim.Stop, claim.Stop + reloaded} {
		_, stop := findStop(m.day.Plan, name)
		waits := slices.ContainsFunc(m.day.Plan.Orders, func(o plans.Order) bool { return o.Name == name })
		if waits || stop != nil && !stop.Cancelled && !m.day.Moment(name.Begin()).Happened {
			row.Class, row.Trouble = "at-risk", "still to be served"
			row.Actions = m.actionFor(cancelStop, string(name))
		}
	}
	return row
}

func holdName(event plans.EventName) string { return "hold " + string(event) }

// holdsOn returns the holds on the drive to a stop, and on its service.
func holdsOn(plan *plans.Plan, stop plans.StopName) (holds []plans.Hold) {
	for i := range plan.Constraints {
		c := &plan.Constraints[i]
		if len(c.Any) == 1 && len(c.Any[0]) == 1 && strings.HasPrefix(c.Name, "hold ") {
			if bound := c.Any[0][0]; (bound.To == stop.Go() || bound.To == stop.Begin()) && c.Name == holdName(bound.To) {
				holds = append(holds, plans.Hold{Event: bound.To, Until: bound.Min})
			}
		}
	}
	return holds
}
