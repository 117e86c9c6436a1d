package plans

// TourRule is a kind of constraint that a tour makes.
type TourRule uint8

// The rules of a tour. The zero value is none.
const (
	// RuleSteps keeps the four events of a stop in order.
	RuleSteps TourRule = iota + 1
	// RuleWindow has a stop's service begin within one of its windows.
	RuleWindow
	// RuleShiftStart lets the truck leave no earlier than its shift.
	RuleShiftStart
	// RuleShiftEnd has the truck back in time.
	RuleShiftEnd
	// RuleBefore puts a stop before another.
	RuleBefore
	// RuleApart keeps two stops from overlapping.
	RuleApart
	// RuleDrive expects how long the way to a stop takes: from the other stop,
	// if the key has one.
	RuleDrive
	// RuleCapacity keeps the load within the truck's capacity.
	RuleCapacity
)

// TourKey tells one constraint of a tour from its others.
type TourKey struct {
	Rule TourRule
	// Stop and Other are the stops that the rule is about, if it has any. Under
	// RuleApart, Stop is the one whose name sorts first.
	Stop, Other StopName
}

// Title returns the constraint's name in the tour of a truck.
func (k TourKey) Title(truck Agent) string {
	stop, other := string(k.Stop), string(k.Other)
	switch k.Rule {
	case RuleSteps:
		return "steps of " + stop + " in order"
	case RuleWindow:
		return "window of " + stop
	case RuleShiftStart:
		return "start of the shift of " + string(truck)
	case RuleShiftEnd:
		return "end of the shift of " + string(truck)
	case RuleBefore:
		return stop + " before " + other
	case RuleApart:
		return stop + " and " + other + " one at a time"
	case RuleCapacity:
		return "capacity of " + string(truck)
	}
	if other != "" {
		return "drive to " + stop + " from " + other
	}
	return "drive to " + stop
}

// indexedKey is a TourKey with stops as indexes into Tour.Stops, or noStop.
type indexedKey struct {
	rule        TourRule
	stop, other int
}

const noStop = -1

func (t *Tour) key(e indexedKey) TourKey {
	key := TourKey{Rule: e.rule}
	if e.stop != noStop {
		key.Stop = t.Stops[e.stop].Name
	}
	if e.other != noStop {
		key.Other = t.Stops[e.other].Name
	}
	if e.rule == RuleApart && key.Other < key.Stop {
		key.Stop, key.Other = key.Other, key.Stop
	}
	return key
}
