package main

import (
	"bufio"
	"encoding/json"
	"io"

	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/sim/replay"
	"github.com/dispatcher/dispatcher/internal/view/present"
	"github.com/dispatcher/dispatcher/internal/view/routesheet"
	"github.com/dispatcher/dispatcher/plans"
)

// replayOutput takes each record as it is made, and then the outcome of them all.
type replayOutput struct {
	record func(dispatch.Record) error
	finish func(replay.Outcome) error
}

func (f replayFlags) output(out io.Writer, machine *dispatch.Machine) replayOutput {
	if f.asJSON {
		buffer := bufio.NewWriter(out)
		encoder := json.NewEncoder(buffer)
		return replayOutput{
			record: func(record dispatch.Record) error { return encoder.Encode(record) },
			finish: func(replay.Outcome) error { return buffer.Flush() },
		}
	}
	plan := machine.Catalog().Compact()
	printer := present.NewPrinter(out, plan.Starts)
	if f.everyEvent || len(plan.Tours) == 0 {
		return replayOutput{record: printer.Record, finish: func(replay.Outcome) error { return nil }}
	}
	return sheetsOutput(printer, machine)
}

// sheetsOutput tells what is out of the ordinary, then each truck's day, and then how the run ended.
func sheetsOutput(printer *present.Printer, machine *dispatch.Machine) replayOutput {
	routine := routesheet.Routine{}
	routine.Learn(machine.Catalog().Compact())
	return replayOutput{
		record: func(record dispatch.Record) error {
			if record.Type == dispatch.TypeAmend {
				routine.Learn(machine.Catalog().Compact())
			}
			if record.Type == dispatch.TypeDone || routine.Covers(record) {
				return nil
			}
			return printer.Record(record)
		},
		finish: func(outcome replay.Outcome) error {
			day := routesheet.Day{Plan: machine.Catalog().Compact(), Facts: outcome.Times, Now: plans.Forever}
			if err := printer.Grid(day.DrivenRows()); err != nil || outcome.Done == nil {
				return err
			}
			return printer.Ending(*outcome.Done)
		},
	}
}
