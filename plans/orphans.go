package plans

import (
	"fmt"
	"slices"
)

// Orphans are observed events that an amendment has left without the event that
// leads to them. A run still waits for their reports, which may never come.
type Orphans []EventName

// Orphans returns the orphans of an amended plan that have not taken place.
func (p *Plan) Orphans(amended *Plan, timeOf func(EventName) (Time, bool)) (orphans Orphans) {
	events := amended.eventsByName()
	kept := func(name EventName) bool { return name == Start || events[name] != nil }
	unbegun := map[EventName]bool{}
	for _, c := range p.Constraints {
		for i := 0; c.Resource != nil && i < len(c.Resource.Uses); i++ {
			if u := c.Resource.Uses[i]; !kept(u.From) {
				unbegun[u.To] = true
			}
		}
	}
	for _, event := range p.Events {
		if event.Observed && kept(event.Name) && (unbegun[event.Name] || event.After != nil && !kept(event.After.Event)) {
			orphans = append(orphans, event.Name)
		}
	}
	return slices.DeleteFunc(orphans, func(name EventName) bool {
		_, happened := timeOf(name)
		_, tour := amended.stopOfEvent(name)
		return happened || tour >= 0
	})
}

// String says what to do about them. It is empty if there are none.
func (o Orphans) String() string {
	switch len(o) {
	case 0:
		return ""
	case 1:
		return fmt.Sprintf("The run still waits for %s, though the event that leads to it is gone. Remove it too if no report will come.", o[0])
	}
	const most = 6
	names := string(o[0])
	for _, name := range o[1:min(len(o), most)] {
		names += ", " + string(name)
	}
	if len(o) > most {
		names += fmt.Sprintf(" and %d more", len(o)-most)
	}
	return fmt.Sprintf("The run still waits for %s, though the events that lead to them are gone. Remove them too if no reports will come.", names)
}
