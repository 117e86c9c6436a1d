//go:build unix

package systemtest

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// The checker knows the promise and the records' JSON, and nothing of the
// program: this file imports none of its packages.

// evidence is what clients saw of one run. Records are JSON.
type evidence struct {
	// events are all that must take place, unless their stop is unserved.
	events []string
	// acknowledged holds the time of each report that a daemon acknowledged.
	acknowledged map[string]int64
	// amendments counts those acknowledged, and failed lists the stops whose failure was.
	amendments int
	failed     []string
	// stored is the stream as a subscriber reads it at the end.
	stored []string
	// overheard came live to plain subscribers, who may miss or repeat records.
	overheard []string
	// followed holds what each truck was given, and under "" the watcher of the whole run.
	followed map[string][]string
}

type sighting struct {
	Seq   int    `json:"seq"`
	Type  string `json:"type"`
	Event string `json:"event"`
	Agent string `json:"agent"`
	At    int64  `json:"at_ms"`

	Outcome  string            `json:"outcome"`
	Placed   []json.RawMessage `json:"placed"`
	Unserved []string          `json:"unserved"`

	all map[string]any
}

// kind tells apart the records of one type that mean different things.
func (s sighting) kind() string {
	switch {
	case s.Outcome != "":
		return s.Outcome
	case s.Type == "amend" && s.Agent != "":
		return "rest"
	case s.Type == "amend" && len(s.Placed) > 0:
		return "placing"
	}
	return s.Type
}

type findings []string

func (f *findings) add(kind, format string, values ...any) {
	*f = append(*f, kind+": "+fmt.Sprintf(format, values...))
}

func (f findings) has(kind string) bool {
	return slices.ContainsFunc(f, func(finding string) bool { return strings.HasPrefix(finding, kind+":") })
}

func (f *findings) read(texts []string) []sighting {
	sightings := make([]sighting, len(texts))
	for i, text := range texts {
		if json.Unmarshal([]byte(text), &sightings[i]) != nil || json.Unmarshal([]byte(text), &sightings[i].all) != nil {
			f.add("changed", "not a record: %s", text)
		}
	}
	return sightings
}

func check(e evidence) (f findings) {
	stored := f.read(e.stored)
	var history []sighting
	for _, s := range stored {
		if s.Seq > len(history)+1 {
			f.add("lost", "the stream has record %d after %d", s.Seq, len(history))
			return f
		}
		if s.Seq == len(history)+1 {
			history = append(history, s)
		}
	}
	f.checkHistory(e, history)

	seen := slices.Concat(stored, f.read(e.overheard))
	for agent, texts := range e.followed {
		var got, want []int
		for _, s := range f.read(texts) {
			seen, got = append(seen, s), append(got, s.Seq)
		}
		for _, s := range history {
			if agent == "" || s.Agent == agent || s.Type == "done" {
				want = append(want, s.Seq)
			}
		}
		if kind := map[bool]string{true: "doubled", false: "lost"}[len(got) > len(want)]; !slices.Equal(got, want) {
			f.add(kind, "subscriber %q got records %v, not %v", agent, got, want)
		}
	}
	for _, s := range seen {
		if s.Seq < 1 || s.Seq > len(history) {
			f.add("lost", "%v was seen, but is not in the stream", s.all)
		} else if first := history[s.Seq-1]; !reflect.DeepEqual(s.all, first.all) {
			f.add("changed", "%v was also seen as %v", first.all, s.all)
		}
	}
	return f
}

func (f *findings) checkHistory(e evidence, history []sighting) {
	times, kinds := map[string]int64{}, map[string]int{}
	var lastFiring int64
	var unserved []string
	removed := map[string]bool{}
	for _, s := range history {
		if unserved = s.Unserved; s.Type == "withdraw" {
			removed[s.Agent] = true
			delete(times, s.Event)
		}
		if kinds[s.kind()]++; s.Type != "fire" && s.Type != "report" {
			continue
		}
		if removed[s.Agent] && s.Type == "fire" {
			f.add("misdirected", "%s goes to %s, which was removed", s.Event, s.Agent)
		}
		if _, again := times[s.Event]; again {
			f.add("doubled", "%s takes place twice", s.Event)
		}
		if times[s.Event] = s.At; s.Type == "fire" {
			if s.At < lastFiring {
				f.add("backdated", "%s is fired at %d, after one at %d", s.Event, s.At, lastFiring)
			}
			lastFiring = s.At
		}
	}
	for _, event := range e.events {
		stop, _, _ := strings.Cut(event, ".")
		if _, happened := times[event]; !happened && !slices.Contains(unserved, stop) {
			f.add("lost", "%s never takes place", event)
		}
	}
	for _, stop := range e.failed {
		if !slices.Contains(unserved, stop) {
			f.add("lost", "the failure of %s was acknowledged", stop)
		}
	}
	for event, at := range e.acknowledged {
		if kept, ok := times[event]; !ok || kept != at {
			f.add("lost", "the report of %s at %d was acknowledged", event, at)
		}
	}
	amendments := kinds["amend"] + kinds["placing"]
	if amendments < e.amendments {
		f.add("lost", "an acknowledged amendment")
	}
	if amendments > e.amendments || kinds["done"] > 1 {
		f.add("doubled", "%d amend and %d done records", amendments, kinds["done"])
	}
	if len(history) == 0 || history[len(history)-1].Type != "done" {
		f.add("lost", "the last record is not done")
	}
}

func TestCheckerCatchesEachKindOfFault(t *testing.T) {
	const (
		order  = `{"seq":1,"type":"fire","event":"go","agent":"t","at_ms":5}`
		report = `{"seq":2,"type":"report","event":"there","agent":"t","at_ms":9}`
		done   = `{"seq":3,"type":"done","at_ms":9}`
	)
	sound := func() evidence {
		return evidence{
			events: []string{"go", "there"}, acknowledged: map[string]int64{"there": 9},
			stored: []string{order, report, order, done}, overheard: []string{report, report},
			followed: map[string][]string{"t": {order, report, done}, "other": {done}},
		}
	}
	if found := check(sound()); len(found) > 0 {
		t.Fatalf("a sound run: %v", found)
	}
	instead := func(text string) func(*evidence) {
		return func(e *evidence) { e.stored[1], e.followed, e.overheard = text, nil, nil }
	}
	for i, fault := range []struct {
		kind  string
		plant func(*evidence)
	}{
		{"lost", func(e *evidence) { e.stored = []string{order, done} }},
		{"lost", func(e *evidence) { e.stored = []string{report, order, done} }},
		{"lost", func(e *evidence) { e.stored = e.stored[:3] }},
		{"lost", func(e *evidence) { e.acknowledged["there"] = 8 }},
		{"lost", func(e *evidence) { e.amendments = 1 }},
		{"lost", func(e *evidence) { e.followed["t"] = []string{report, done} }},
		{"lost", func(e *evidence) { e.failed = []string{"there"} }},
		{"lost", instead(`{"seq":2,"type":"withdraw","event":"go","agent":"t","at_ms":9}`)},
		{"misdirected", func(e *evidence) {
			e.stored = []string{order, `{"seq":2,"type":"withdraw","event":"go","agent":"t"}`, strings.Replace(order, "1", "3", 1)}
		}},
		{"doubled", func(e *evidence) { e.followed["t"] = []string{order, order, report, done} }},
		{"doubled", instead(`{"seq":2,"type":"fire","event":"go","at_ms":9}`)},
		{"backdated", instead(`{"seq":2,"type":"fire","event":"there","at_ms":4}`)},
		{"changed", func(e *evidence) { e.overheard[0] = strings.Replace(report, `"t"`, `"t","data":1`, 1) }},
	} {
		e := sound()
		fault.plant(&e)
		if found := check(e); !found.has(fault.kind) {
			t.Errorf("fault %d: found %v, want %q", i, found, fault.kind)
		}
	}
}
