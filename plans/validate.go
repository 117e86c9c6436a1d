package plans

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// fault says where in a plan a rule is broken, in the terms of its file.
type fault struct {
	list  string
	index int
	key   string
	cause error
}

func (f *fault) Error() string {
	if f.list == "" {
		return f.cause.Error()
	}
	return fmt.Sprintf("%s[%d]: %v", f.list, f.index, f.cause)
}

func (f *fault) Unwrap() error { return f.cause }

var errTooManyBounds = fmt.Errorf("the plan has more than the limit of %d bounds", MaxBounds)

// Validate reports the first fault of a plan that was built in Go. Its rules
// are those of [Parse].
func (p *Plan) Validate() error {
	if err := checkText("the plan's name", p.Name, MaxNameBytes); err != nil {
		return &fault{key: "name", cause: err}
	}
	if unitNames[p.unit()] == "" {
		return fmt.Errorf("the unit is %v, but must be a millisecond, second, minute or hour", p.Unit)
	}
	if err := checkStarts(p.Starts); err != nil && !p.Starts.IsZero() {
		return err
	}
	if err := p.checkCounts(); err != nil {
		return err
	}
	index, err := p.checkEvents()
	if err := cmp.Or(p.validateTours(), err, p.checkExpanded(index)); err != nil {
		return err
	}
	known := func(name EventName) bool { _, ok := index[name]; return ok }
	named := map[string]int{}
	for i, c := range p.Constraints {
		if err := p.checkConstraint(c, known); err != nil {
			return &fault{"constraints", i, "", err}
		}
		if _, taken := named[c.Name]; taken {
			return &fault{"constraints", i, "name", fmt.Errorf("duplicate constraint name %q", c.Name)}
		}
		if c.Name != "" {
			named[c.Name] = i
		}
	}
	return cmp.Or(p.checkTourNames(named), p.checkPauses())
}

func checkStarts(starts time.Time) error {
	if starts.Year() < 1970 || starts.Year() > 9000 {
		return fmt.Errorf("starts must lie between the years 1970 and 9000, not in %d", starts.Year())
	}
	return nil
}

// checkEvents also returns each event's index.
func (p *Plan) checkEvents() (map[EventName]int, error) {
	index := make(map[EventName]int, len(p.Events))
	for i, e := range p.Events {
		if key, err := e.check(); err != nil {
			return nil, &fault{"events", i, key, err}
		}
		if _, taken := index[e.Name]; taken {
			return nil, &fault{"events", i, "name", fmt.Errorf("duplicate event name %q", e.Name)}
		}
		index[e.Name] = i
	}
	return index, p.checkAfters(index)
}

func (p *Plan) checkCounts() error {
	if len(p.Events) > MaxEvents {
		return fmt.Errorf("%d events are more than the limit of %d", len(p.Events), MaxEvents)
	}
	if len(p.Constraints) > MaxConstraints {
		return fmt.Errorf("%d constraints are more than the limit of %d", len(p.Constraints), MaxConstraints)
	}
	bounds := 0
	for i := range p.Constraints {
		bounds += countBounds(p.Constraints[i].Any)
	}
	if bounds > MaxBounds {
		return errTooManyBounds
	}
	if countUses(p.Constraints) > MaxAllUses {
		return errTooManyUses
	}
	return nil
}

func countBounds(disjuncts []Disjunct) int {
	count := 0
	for _, d := range disjuncts {
		count += len(d)
	}
	return count
}

// check returns the key at fault with the error.
func (e Event) check() (string, error) {
	if err := checkName("an event", string(e.Name)); err != nil {
		return "name", err
	}
	if e.Name == Start {
		return "name", fmt.Errorf("the name %q is reserved for time zero", Start)
	}
	if e.Agent != "" {
		if err := e.Agent.Validate(); err != nil {
			return "agent", err
		}
	}
	if err := checkData(e.Data); err != nil {
		return "data", err
	}
	switch {
	case e.After == nil:
		return "", nil
	case !e.Observed:
		return "after", fmt.Errorf("%q has after, which is only for events with observed: true", e.Name)
	case e.After.Min < 0:
		return "after", fmt.Errorf("%q cannot come before %q, so min must not be negative", e.Name, e.After.Event)
	case e.After.Max.Open():
		return "after", fmt.Errorf("the after range of %q needs a max", e.Name)
	}
	return "after", checkRange(e.After.Min, e.After.Max)
}

// checkAfters refuses an after range that names an unknown event or closes a cycle.
func (p *Plan) checkAfters(index map[EventName]int) error {
	reachedFrom := make([]int, len(p.Events))
	for first := range p.Events {
		for i := first; reachedFrom[i] == 0; {
			reachedFrom[i] = first + 1
			e := p.Events[i]
			if e.After == nil || e.After.Event == Start {
				break
			}
			next, known := index[e.After.Event]
			if !known {
				return &fault{"events", i, "after", p.unknownEvent(e.After.Event)}
			}
			if reachedFrom[next] == first+1 {
				return &fault{"events", i, "after", fmt.Errorf("%q comes after itself, by way of %q", e.Name, e.After.Event)}
			}
			i = next
		}
	}
	return nil
}

func (p *Plan) checkConstraint(c Constraint, known func(EventName) bool) error {
	if err := errors.Join(checkText("a constraint's name", c.Name, maxConstraintNameBytes), checkPriority(int64(c.Priority))); err != nil {
		return err
	}
	if c.Resource != nil {
		return p.checkResource(c, known)
	}
	if len(c.Any) == 0 || len(c.Any) > MaxDisjuncts {
		return fmt.Errorf("a constraint needs from 1 to %d disjuncts, not %d", MaxDisjuncts, len(c.Any))
	}
	last := Bound{From: Start, To: Start} // its events need no second look-up
	for _, d := range c.Any {
		for _, b := range d {
			for _, name := range [...]EventName{b.From, b.To} {
				if name != last.From && name != last.To && name != Start && !known(name) {
					return p.unknownEvent(name)
				}
			}
			last = b
			if err := b.check(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b Bound) check() error {
	if b.From == b.To {
		return fmt.Errorf("from and to are both %q", b.To)
	}
	return checkRange(b.Min, b.Max)
}

func checkRange(low, high Time) error {
	if low != -Forever && !low.inRange() || high != Forever && !high.inRange() {
		return errTimeRange
	}
	if low > high {
		return fmt.Errorf("min (%v) is greater than max (%v)", low, high)
	}
	return nil
}

func (t Time) inRange() bool { return -MaxTime <= t && t <= MaxTime }

func checkPriority(priority int64) error {
	if priority < -maxPriority || priority > maxPriority {
		return fmt.Errorf("priority is limited to %d either way", maxPriority)
	}
	return nil
}

func checkData(data json.RawMessage) error {
	if len(data) > MaxDataBytes {
		return fmt.Errorf("data is larger than the limit of %d KiB", MaxDataBytes>>10)
	}
	if len(data) > 0 && (!json.Valid(data) || !utf8.Valid(data)) {
		return errors.New("data is not valid JSON")
	}
	return nil
}

// Validate checks that the agent can be part of a NATS subject.
func (a Agent) Validate() error {
	foreign := func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '_' && r != '-'
	}
	if a == "_" {
		return errors.New(`"_" stands for no agent in a subject, so it cannot name one`)
	}
	if a == "" || len(a) > maxAgentBytes || strings.ContainsFunc(string(a), foreign) {
		return fmt.Errorf("%.80q cannot name an agent or a truck: use 1 to %d of A-Z, a-z, 0-9, _ and -", a, maxAgentBytes)
	}
	return nil
}

// checkName checks a name that something else refers to.
func checkName(owner, name string) error {
	if name == "" {
		return fmt.Errorf("%s needs a name", owner)
	}
	if name != strings.TrimSpace(name) {
		return fmt.Errorf("the name %.80q begins or ends with a space", name)
	}
	return checkText("the name", name, MaxNameBytes)
}

// checkText keeps out what could break a line of output or steer a terminal.
func checkText(what, text string, most int) error {
	if len(text) > most {
		return fmt.Errorf("%s %.40q... is longer than the limit of %d bytes", what, text, most)
	}
	if !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return fmt.Errorf("%s %q holds a control character or is not UTF-8", what, text)
	}
	return nil
}
