package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/internal/files/importer/sheets"
	"github.com/dispatcher/dispatcher/internal/files/text"
	"github.com/dispatcher/dispatcher/plans"
)

type sheetFlags struct {
	importFlags
	travel, date, unit, decimal, encoding, sheet string
	columns                                      []string
	speedKmh                                     float64
}

func newImportSheetCommand() *cobra.Command {
	var f sheetFlags
	cmd := &cobra.Command{
		Use:     "sheet STOPS",
		Aliases: []string{"csv"},
		Short:   "Make a plan from a spreadsheet of stops",
		Long: `Make a plan from a spreadsheet of stops, with a tour for each truck.

STOPS is an .xlsx or CSV file with a row for each stop, in the planned order.
Headings are matched by their words, and how each was read is printed. --column
gives one a meaning: stop, truck, type, place, address, service, setup, opens,
closes, window, date, priority, pickup, delivery, picked up at, capacity, sequence,
latitude, longitude, coordinates, data or ignore. A row of type depot gives a truck
its start, end and shift; one of type break is a pause.

Drive times come from a second sheet (a matrix, or the columns from, to and time)
or from the coordinates and a speed.`,
		Example: `  dispatcher import sheet stops.csv --travel travel.csv --date today --zone Europe/Berlin -o day.yaml
  dispatcher import sheet orders.xlsx --sheet Monday --column "Cut=closes" --speed-kmh 25 --date 2027-03-15 --zone America/Chicago`,
		Args: arguments("STOPS"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := checkOutputs([]string{args[0], f.travel}, f.output); err != nil {
				return err
			}
			options, err := f.options()
			if err != nil {
				return err
			}
			stops, err := readImport(args[0])
			if err != nil {
				return err
			}
			result, err := sheets.Import(stops, options)
			if err != nil {
				return err
			}
			return f.write(cmd, result)
		},
	}
	f.register(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.travel, "travel", "", "the `FILE` of travel times")
	flags.Float64Var(&f.speedKmh, "speed-kmh", 0, "work out travel times from coordinates, at this `SPEED` along the straight line")
	flags.StringVar(&f.date, "date", "", "the `DATE` of clock times: 2027-03-15, today or tomorrow")
	flags.StringVar(&f.unit, "unit", "m", "the `UNIT` of a bare duration whose heading names none: ms, s, m or h")
	flags.StringVar(&f.decimal, "decimal", "", "the decimal `MARK`, point or comma, if a number such as 1,250 leaves it open")
	flags.StringVar(&f.encoding, "encoding", "", "the code page of files that are not Unicode (default windows-1252)")
	flags.StringArrayVar(&f.columns, "column", nil, "say what a column holds, as `HEADING=MEANING`; may be repeated")
	flags.StringVar(&f.sheet, "sheet", "", "the `NAME` of the worksheet with the stops (default: the one that fits best)")
	cmd.MarkFlagsMutuallyExclusive("travel", "speed-kmh")
	return cmd
}

func (f *sheetFlags) options() (options sheets.Options, err error) {
	options = sheets.Options{SpeedKmh: f.speedKmh, KeepOrder: f.keepOrder, Handover: f.handover, Columns: f.columns, Sheet: f.sheet}
	options.Zone, err = f.location()
	if err != nil {
		return options, err
	}
	options.Date, err = dateFlag("date", f.date, options.Zone)
	if err != nil {
		return options, err
	}
	options.Unit, err = plans.ParseUnit(f.unit)
	if err != nil {
		return options, err
	}
	switch f.decimal {
	case "":
	case "point", ".":
		options.Decimal = '.'
	case "comma", ",":
		options.Decimal = ','
	default:
		return options, fmt.Errorf("--decimal is point or comma, not %q", f.decimal)
	}
	if f.encoding != "" {
		options.CodePage, err = text.CodePage(f.encoding)
		if err != nil {
			return options, err
		}
	}
	if f.travel != "" {
		travel, err := readImport(f.travel)
		options.Travel = &travel
		return options, err
	}
	return options, nil
}
