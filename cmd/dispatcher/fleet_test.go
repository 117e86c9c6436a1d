//go:build unix

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const changingFleet = `
name: day
unit: m
handover: true
travel: {places: [depot, mill, inn, forge], times: [[0, 10, 10, 10], [10, 0, 10, 10], [10, 10, 0, 10], [10, 10, 10, 0]]}
tours:
  - {truck: van1, from: depot, stops: [{name: mill}]}
  - {truck: van2, from: depot, capacity: 1, stops: [{name: inn, delivery: 1}]}
`

func TestAnOperatorRunsADayThatChanges(t *testing.T) {
	t.Parallel()
	plan, export := filepath.Join(t.TempDir(), "day.yaml"), filepath.Join(t.TempDir(), "day.json")
	check(t, os.WriteFile(plan, []byte(changingFleet), 0o666))
	d := serveOn(t, nil)
	d.command(0, "has started", "start", plan)

	d.command(0, "next best: van", "amend", "day", "--add-stop", "{name: forge}", "--dry-run")
	d.command(0, "forge goes to van2 as stop 1 of those ahead, ETA 20m", "amend", "day", "--add-stop", "{name: forge, truck: van2}")
	d.command(0, `"placed":[{"stop":"forge","truck":"van1"`, "amend", "day", "--move-stop", "forge=van1", "--json")
	d.command(0, "forge  10m    35m", "amend", "day", "--drive", "mill,forge=25", "--dry-run")
	d.command(0, "is amended", "amend", "day", "--drive", "mill,forge=25", "--drive", "inn,forge=closed", "--move-shift", "van1=0,9h")
	d.command(0, "is amended", "amend", "day", "--cancel-stop", "forge", "--add-truck", "{truck: spare, from: depot, stops: []}")
	d.command(0, "inn is stranded: ", "amend", "day", "--remove-truck", "van2")
	d.command(0, "1 stop stranded", "status", "day")
	d.command(0, "van1   0/1   to mill", "status", "day")
	for flag, form := range map[string]string{"--drive": "FROM,TO=DURATION", "--move-shift": "TRUCK=FROM,TO", "--move-stop": "STOP=TRUCK"} {
		d.command(2, form, "amend", "day", flag, "mill")
	}

	d.command(2, "still to come", "report", "day", "mill.done", "--expect", "15", "--failed")
	d.command(0, "mill.arrive is expected at 15m", "report", "day", "mill.arrive", "--expect", "15")
	d.command(0, "Noted", "report", "day", "mill.arrive")
	d.command(0, "the stop failed", "report", "day", "mill.done", "--failed", "--note", "gate\x1b[2J locked")
	watched := d.command(1, "unserved: mill, inn", "watch", "day")
	for _, want := range []string{
		"removes the truck van2; stranded: inn (", "withdraw", "mill.arrive (van1) at 15m", `failed: "gate\x1b[2J locked"`,
		"the drive from mill to forge (25m)", "the drive from inn to forge (closed)", "the shift of van1 (0s to 9h)", "adds the truck spare",
	} {
		if !strings.Contains(watched, want) {
			t.Errorf("watch does not say %q:\n%s", want, watched)
		}
	}
	d.command(1, "2 stops unserved", "status", "day")
	d.command(0, "", "export", "run", "day", "-o", export)
	d.command(1, watched, "replay", export, "--events")
	d.command(1, "van1: 1 of 1 stop done, 1 failed", "replay", export)
}
