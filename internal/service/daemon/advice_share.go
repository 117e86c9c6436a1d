package daemon

import (
	"cmp"
	"hash/maphash"
	"maps"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// divide gives each agent with a pending event its share of a run's advice.
func divide(advice *client.Advice, roles roles) map[plans.Agent]*client.Advice {
	shares := map[plans.Agent]*client.Advice{}
	owner := func(name plans.EventName) *client.Advice {
		event, _ := roles.of(name)
		return shares[event.agent]
	}
	for name, window := range advice.Windows {
		event, _ := roles.of(name)
		if event.agent == "" {
			continue
		}
		if shares[event.agent] == nil {
			shares[event.agent] = blankShare(advice, event.agent)
		}
		shares[event.agent].Windows[name] = window
		if at, expected := advice.Schedule[name]; expected {
			shares[event.agent].Schedule[name] = at
		}
	}
	for _, name := range advice.Enabled {
		if share := owner(name); share != nil {
			share.Enabled = append(share.Enabled, name)
		}
	}
	for _, name := range advice.Due {
		if share := owner(name); share != nil {
			share.Due, share.Deadline = append(share.Due, name), advice.Deadline
		}
	}
	for _, route := range advice.Routes {
		if share := shares[route.Truck]; share != nil {
			share.Routes = []dispatch.Route{route}
		}
	}
	return shares
}

// narrowTo makes a run's advice the share of the agent that has all its events. It spares copying the maps.
func narrowTo(advice *client.Advice, agent plans.Agent) *client.Advice {
	share := blankShare(advice, agent)
	maps.DeleteFunc(advice.Schedule, func(event plans.EventName, _ plans.Time) bool {
		_, pending := advice.Windows[event]
		return !pending
	})
	share.Windows, share.Schedule, share.Enabled, share.Routes = advice.Windows, advice.Schedule, advice.Enabled, advice.Routes
	if share.Due = advice.Due; len(share.Due) > 0 {
		share.Deadline = advice.Deadline
	}
	return share
}

func shareOf(advice *client.Advice, roles roles, agent plans.Agent) *client.Advice {
	return cmp.Or(divide(advice, roles)[agent], blankShare(advice, agent))
}

func blankShare(advice *client.Advice, agent plans.Agent) *client.Advice {
	return &client.Advice{Run: advice.Run, Agent: agent, AsOf: advice.AsOf, Answer: dispatch.Answer{
		Now: advice.Now, Feasible: advice.Feasible, Exact: advice.Exact, Deadline: plans.Forever,
		Windows: dispatch.Windows{}, Schedule: plans.Times{}, Enabled: []plans.EventName{},
	}}
}

var adviceSeed = maphash.MakeSeed()

// gistOf hashes what an agent's advice says, whenever it says it.
func gistOf(share *client.Advice) uint64 {
	type fact struct {
		event  plans.EventName
		kind   byte
		window plans.Interval
	}
	gist := maphash.Comparable(adviceSeed, [2]bool{share.Feasible, share.Exact})
	add := func(event plans.EventName, kind byte, from, to plans.Time) {
		gist += maphash.Comparable(adviceSeed, fact{event, kind, plans.Interval{Min: from, Max: to}})
	}
	for event, window := range share.Windows {
		for _, interval := range window {
			if interval.Min <= share.Now {
				interval.Min = -plans.Forever
			}
			add(event, 'w', interval.Min, interval.Max)
		}
	}
	for event, at := range share.Schedule {
		add(event, 's', at, at)
	}
	for _, event := range share.Enabled {
		add(event, 'e', 0, 0)
	}
	for _, event := range share.Due {
		add(event, 'd', share.Deadline, share.Deadline)
	}
	return gist
}
