package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/plans"
)

// change is a flag that spells one common part of an amendment.
type change struct {
	flag, usage string
	add         func(a *plans.Amendment, plan *plans.Plan, text string) error
}

var changes = [...]change{
	{"add-stop", "add a `STOP`, written as in a plan; with no truck, the best one gets it", addStop},
	{"cancel-stop", "take the stop of this `NAME` off its tour", cancelStop},
	{"move-stop", "`STOP=TRUCK`: give the stop, with the rest of its shipment, to that truck", moveStop},
	{"add-truck", "add a `TOUR`, written as in a plan", addTruck},
	{"remove-truck", "take the truck of this `NAME` out of the run", removeTruck},
	{"move-shift", "`TRUCK=FROM,TO`: give the truck another shift", moveShift},
	{"drive", "`FROM,TO=DURATION`: the drive that way now takes this long, or is closed", changeDrive},
	{"hold", "`EVENT=TIME`: do not fire the event before then", holdEvent},
	{"pin", "`CONSTRAINT=N`: settle a choice, given by name or index, for its disjunct N, from 0", pinChoice},
}

// changeFlags holds what was given for each of the changes.
type changeFlags [len(changes)][]string

func (f *changeFlags) addFlags(cmd *cobra.Command) {
	for i, c := range changes {
		cmd.Flags().StringArrayVar(&f[i], c.flag, nil, c.usage)
	}
}

func (f *changeFlags) empty() bool { return len(slices.Concat(f[:]...)) == 0 }

// read gathers the amendment from the file and the flags.
func (f *changeFlags) read(plan *plans.Plan, files []string) (amendment plans.Amendment, err error) {
	for _, path := range files {
		data, err := readFile(path)
		if err != nil {
			return amendment, err
		}
		amendment, err = plans.ParseAmendment(path, data, plan)
		if err != nil {
			return amendment, err
		}
	}
	for i, c := range changes {
		for _, text := range f[i] {
			if err := c.add(&amendment, plan, text); err != nil {
				return amendment, err
			}
		}
	}
	return amendment, nil
}

func addStop(a *plans.Amendment, plan *plans.Plan, text string) error {
	added, err := plans.ParseAmendment("--add-stop", []byte("add_stops: ["+text+"]"), plan)
	a.AddStops = append(a.AddStops, added.AddStops...)
	return err
}

func cancelStop(a *plans.Amendment, _ *plans.Plan, text string) error {
	a.CancelStops = append(a.CancelStops, plans.StopName(text))
	return nil
}

func moveStop(a *plans.Amendment, _ *plans.Plan, text string) error {
	stop, truck, ok := cutLast(text)
	if !ok || truck == "" {
		return fmt.Errorf("--move-stop %q is not STOP=TRUCK", text)
	}
	a.MoveStops = append(a.MoveStops, plans.StopMove{Stop: plans.StopName(stop), Truck: plans.Agent(truck)})
	return nil
}

func addTruck(a *plans.Amendment, plan *plans.Plan, text string) error {
	added, err := plans.ParseAmendment("--add-truck", []byte("add_trucks: ["+text+"]"), plan)
	a.AddTrucks = append(a.AddTrucks, added.AddTrucks...)
	return err
}

func removeTruck(a *plans.Amendment, _ *plans.Plan, text string) error {
	if text == "" {
		return errors.New("--remove-truck needs the name of a truck")
	}
	a.RemoveTrucks = append(a.RemoveTrucks, plans.Agent(text))
	return nil
}

func moveShift(a *plans.Amendment, plan *plans.Plan, text string) error {
	truck, shift, named := cutLast(text)
	from, to, paired := strings.Cut(shift, ",")
	if !named || !paired {
		return fmt.Errorf("--move-shift %q is not TRUCK=FROM,TO", text)
	}
	// The plan's own reader knows that a night shift ends on the next day.
	moved, err := plans.ParseAmendment("--move-shift", fmt.Appendf(nil, "move_shifts: [{truck: %q, shift: [%s, %s]}]", truck, from, to), plan)
	a.MoveShifts = append(a.MoveShifts, moved.MoveShifts...)
	return err
}

func changeDrive(a *plans.Amendment, plan *plans.Plan, text string) (err error) {
	way, duration, timed := cutLast(text)
	from, to, paired := strings.Cut(way, ",")
	if !timed || !paired {
		return fmt.Errorf("--drive %q is not FROM,TO=DURATION", text)
	}
	leg := plans.Leg{From: plans.Place(strings.TrimSpace(from)), To: plans.Place(strings.TrimSpace(to)), Takes: plans.Forever}
	if duration != "closed" {
		leg.Takes, err = plans.ParseDuration(duration, plan.Unit)
		if err != nil {
			return fmt.Errorf("--drive %s: %w", way, err)
		}
	}
	a.Legs = append(a.Legs, leg)
	return nil
}

func holdEvent(a *plans.Amendment, plan *plans.Plan, text string) error {
	event, when, ok := cutLast(text)
	if !ok {
		return fmt.Errorf("--hold %q is not EVENT=TIME", text)
	}
	until, err := plan.ParseTime(when)
	if err != nil {
		return fmt.Errorf("--hold %s: %w", event, err)
	}
	a.Holds = append(a.Holds, plans.Hold{Event: plans.EventName(event), Until: until})
	return nil
}

func pinChoice(a *plans.Amendment, _ *plans.Plan, text string) error {
	constraint, number, ok := cutLast(text)
	disjunct, err := strconv.Atoi(number)
	if !ok || err != nil {
		return fmt.Errorf("--pin %q is not CONSTRAINT=N", text)
	}
	a.Pins = append(a.Pins, plans.Pin{Constraint: plans.ParseConstraintRef(constraint), Disjunct: disjunct})
	return nil
}

// cutLast splits NAME=VALUE, where the name may hold = too.
func cutLast(text string) (name, value string, ok bool) {
	at := strings.LastIndex(text, "=")
	return text[:max(at, 0)], text[at+1:], at > 0
}
