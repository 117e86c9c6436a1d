package daemon

import (
	"cmp"
	"hash/maphash"
	"maps"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/plans"
)

// splitByAgent gives each agent with a pending event its share of a run's advice.
func splitByAgent(advice *client.Advice, roles roles) map[plans.Agent]*client.Advice {
	shares := map[plans.Agent]*client.Advice{}
	for name, window := range advice.Windows {
		agent := roles.agentOf(name)
		if agent == "" {
			continue
		}
		if shares[agent] == nil {
			shares[agent] = blankShare(advice, agent)
		}
		shares[agent].Windows[name] = window
		if at, expected := advice.Schedule[name]; expected {
			shares[agent].Schedule[name] = at
		}
	}
	for _, name := range advice.Enabled {
		if share := shares[roles.agentOf(name)]; share != nil {
			share.Enabled = append(share.Enabled, name)
		}
	}
	for _, name := range advice.Due {
		if share := shares[roles.agentOf(name)]; share != nil {
			share.Due = append(share.Due, name)
			share.Deadline = advice.Deadline
		}
	}
	for _, route := range advice.Routes {
		if share := shares[route.Truck]; share != nil {
			share.Routes = []dispatch.Route{route}
		}
	}
	return shares
}

// narrowTo is splitByAgent for an agent that has all events. It takes over the maps of advice, and copies none.
func narrowTo(advice *client.Advice, agent plans.Agent) *client.Advice {
	maps.DeleteFunc(advice.Schedule, func(event plans.EventName, _ plans.Time) bool {
		_, pending := advice.Windows[event]
		return !pending
	})
	share := blankShare(advice, agent)
	share.Windows, share.Schedule = advice.Windows, advice.Schedule
	share.Enabled, share.Due = advice.Enabled, advice.Due
	share.Routes = advice.Routes
	if len(share.Due) > 0 {
		share.Deadline = advice.Deadline
	}
	return share
}

func shareOf(advice *client.Advice, roles roles, agent plans.Agent) *client.Advice {
	return cmp.Or(splitByAgent(advice, roles)[agent], blankShare(advice, agent))
}

func blankShare(advice *client.Advice, agent plans.Agent) *client.Advice {
	return &client.Advice{Run: advice.Run, Agent: agent, AsOf: advice.AsOf, Answer: dispatch.Answer{
		Now: advice.Now, Feasible: advice.Feasible, Exact: advice.Exact, Deadline: plans.Forever,
		Windows: dispatch.Windows{}, Schedule: plans.Times{}, Enabled: []plans.EventName{},
	}}
}

var adviceSeed = maphash.MakeSeed()

// hashAdvice hashes what an agent's advice says. The passing of time alone does not change the hash.
func hashAdvice(share *client.Advice) uint64 {
	type fact struct {
		event  plans.EventName
		kind   byte
		window plans.Interval
	}
	hash := maphash.Comparable(adviceSeed, [2]bool{share.Feasible, share.Exact})
	add := func(event plans.EventName, kind byte, from, to plans.Time) {
		hash += maphash.Comparable(adviceSeed, fact{event, kind, plans.Interval{Min: from, Max: to}})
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
	return hash
}
