// Package sheets turns a spreadsheet of stops, with one of travel times or with
// coordinates, into a plan with a tour for each truck.
package sheets

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"golang.org/x/text/encoding"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/plans"
)

// Options steer an import. Drives come from Travel, or else from SpeedKmh.
type Options struct {
	Travel *importer.File
	// SpeedKmh is the speed along the straight line between two places.
	SpeedKmh float64
	// Date is the midnight that begins the day of clock times with no date.
	Date time.Time
	Zone *time.Location
	// Unit is what a bare duration means unless its heading says. Zero is a minute.
	Unit plans.Time
	// Decimal is '.' or ',', or zero to go by the file.
	Decimal byte
	// CodePage is that of files that are not Unicode, or nil for Windows-1252.
	CodePage encoding.Encoding
	// KeepOrder fixes the order of every tour.
	KeepOrder bool
	// Handover lets the dispatcher move work between trucks.
	Handover bool
	// Columns give headings their meanings, each as HEADING=MEANING.
	Columns []string
	// Sheet names the worksheet of stops in a workbook. Empty takes the one that fits best.
	Sheet string
}

// conversion is one import under way.
type conversion struct {
	importer.Result
	options Options
	choices []choice
}

// Import reads a sheet of stops, which its content shows to be CSV or .xlsx.
func Import(stops importer.File, options Options) (importer.Result, error) {
	if options.Travel == nil && !(options.SpeedKmh >= 0.1) {
		return importer.Result{}, errors.New("drive times need --travel with a sheet of them, or --speed-kmh (from 0.1) with coordinates")
	}
	choices, err := parseChoices(options.Columns)
	if err != nil {
		return importer.Result{}, err
	}
	c := &conversion{options: options, choices: choices}
	c.Plan = &plans.Plan{Name: stops.PlanName(), Unit: plans.Minute, Handover: options.Handover}
	s, err := c.readStops(stops)
	if err == nil {
		err = s.convert()
	}
	if err != nil {
		return importer.Result{}, err
	}
	return c.Result, nil
}

func (s *stopSheet) convert() error {
	if err := s.readTours(); err != nil {
		return err
	}
	if err := s.checkUnreadTimes(); err != nil {
		return err
	}
	s.noteUnknownTypes()
	s.noteFarPlaces()
	roads, err := s.network()
	if err != nil {
		return err
	}
	err = s.Equip(slices.Repeat([]*importer.Network{roads}, len(s.Plan.Tours)))
	if err == nil {
		err = s.Finish()
	}
	if err == nil {
		return nil
	}
	line := 0
	if fault, ok := errors.AsType[*plans.TourError](err); ok {
		line = s.stopLines[fault.Stop]
	}
	return s.fault(line, "%w", err)
}

func (s *stopSheet) network() (*importer.Network, error) {
	if s.options.Travel != nil {
		return s.readTravel(*s.options.Travel)
	}
	return s.straightLines(s.options.SpeedKmh)
}

// unit returns the unit of a column, given that of its heading.
func (c *conversion) unit(ofHeading plans.Time) plans.Time {
	return cmp.Or(ofHeading, c.options.Unit, plans.Minute)
}
