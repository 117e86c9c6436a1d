package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/internal/files/wallclock"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/plans"
)

func newImportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import",
		Short: "Make a plan from an optimiser's routes or a spreadsheet",
		Example: `  dispatcher import vroom problem.json solution.json -o day.yaml
  dispatcher import sheet stops.csv --travel travel.csv --date today --zone Europe/Berlin -o day.yaml`,
		RunE: requireSubcommand,
	}
	cmd.AddCommand(newImportVroomCommand(), newImportSheetCommand())
	return cmd
}

// importFlags are those that every import has.
type importFlags struct {
	output, name, zone        string
	keepOrder, handover, json bool
}

func (f *importFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVarP(&f.output, "output", "o", "", "write the plan to this `FILE` instead of standard output")
	flags.StringVar(&f.name, "name", "", "the plan's `NAME` (default: that of the first file)")
	flags.StringVar(&f.zone, "zone", "", "the time `ZONE` of clock times, such as Europe/Berlin")
	flags.BoolVar(&f.keepOrder, "keep-order", false, "never change the order of a truck's stops")
	flags.BoolVar(&f.handover, "handover", false, "let the dispatcher move work between trucks")
	flags.BoolVar(&f.json, "json", false, "write JSON, as for an output file that ends in .json")
}

// location returns nil if no zone was given.
func (f *importFlags) location() (*time.Location, error) {
	if f.zone == "" {
		return nil, nil
	}
	return wallclock.Zone(f.zone)
}

// dateFlag reads a date, perhaps with a time, or "today" or "tomorrow". No text gives the zero time.
func dateFlag(flag, text string, zone *time.Location) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	word, clock, _ := strings.Cut(text, " ")
	if days, relative := map[string]int{"today": 0, "tomorrow": 1}[strings.ToLower(word)]; relative {
		if zone == nil {
			return time.Time{}, fmt.Errorf("--%s %s needs --zone", flag, word)
		}
		text = time.Now().In(zone).AddDate(0, 0, days).Format(time.DateOnly) + " " + clock
	}
	instant, err := wallclock.Dated(text, zone)
	if errors.Is(err, wallclock.ErrNoZone) {
		err = fmt.Errorf("%w; give one, as in --zone Europe/Berlin", err)
	}
	if err != nil {
		return time.Time{}, fmt.Errorf("--%s: %w", flag, err)
	}
	return instant, nil
}

func readImport(path string) (importer.File, error) {
	data, err := readFile(path)
	return importer.File{Name: path, Data: data}, err
}

// write saves the plan, and tells on standard error what there is to know of it.
func (f *importFlags) write(cmd *cobra.Command, result importer.Result) error {
	plan := result.Plan
	if f.name != "" {
		plan.Name = f.name
	}
	encode := plan.YAML
	if f.json || strings.EqualFold(filepath.Ext(f.output), ".json") {
		encode = func() ([]byte, error) {
			data, err := plan.MarshalJSON()
			return append(data, '\n'), err
		}
	}
	data, err := encode()
	if err != nil {
		return err
	}
	// A file that would be refused tomorrow morning is better refused now.
	if _, err := plans.ParseSparse("", data); err != nil {
		return fmt.Errorf("the plan could not be read back: %w", err)
	}
	if err := writeFile(cmd, f.output, data); err != nil {
		return err
	}
	for _, column := range result.Columns {
		fmt.Fprintf(cmd.ErrOrStderr(), "column %q: %s\n", column.Heading, column.ReadAs)
	}
	for _, note := range result.Notes {
		fmt.Fprintln(cmd.ErrOrStderr(), "note:", present.Clean(note))
	}
	if f.output != "" && f.output != standardStream {
		fmt.Fprintf(cmd.ErrOrStderr(), "wrote %s: %s\n", f.output, importedCounts(plan))
	}
	return nil
}

func importedCounts(plan *plans.Plan) string {
	stops, spares := 0, 0
	for _, tour := range plan.Tours {
		stops += len(tour.Stops)
		if len(tour.Stops) == 0 {
			spares++
		}
	}
	counts := present.Plural(len(plan.Tours)-spares, "tour") + ", " + present.Plural(stops, "stop")
	if spares > 0 {
		counts += ", " + present.Plural(spares, "spare truck")
	}
	if len(plan.Orders) > 0 {
		counts += ", " + present.Plural(len(plan.Orders), "order") + " with no truck"
	}
	return counts
}
