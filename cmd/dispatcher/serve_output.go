package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"github.com/rs/zerolog/diode"
	"github.com/spf13/cobra"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/internal/view/present"
)

// outputBacklog is how many lines wait for a slow terminal or pipe. Further
// ones are left out, rather than holding up the runs.
const outputBacklog = 1 << 14

// serveOutput is what a daemon writes.
type serveOutput struct {
	level         string
	asJSON, quiet bool

	log     zerolog.Logger
	logs    diode.Writer
	records chan *shownRecord
	skipped atomic.Int64
	written chan struct{}
}

type shownRecord struct {
	client.Record
	starts time.Time
}

func (o *serveOutput) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&o.level, "log-level", "info", "log at `LEVEL` debug, info, warn or error")
	flags.BoolVar(&o.asJSON, "json", false, "write the records as JSON, one a line")
	flags.BoolVar(&o.quiet, "quiet", false, "do not write the records")
}

// open returns the log: for people on a terminal, and as JSON elsewhere.
func (o *serveOutput) open(cmd *cobra.Command) (zerolog.Logger, error) {
	level, err := zerolog.ParseLevel(o.level)
	if err != nil || level < zerolog.DebugLevel || level > zerolog.ErrorLevel {
		return zerolog.Nop(), errors.New("--log-level is debug, info, warn or error")
	}
	stdout, stderr := cmd.OutOrStdout(), cmd.ErrOrStderr()
	if present.IsTerminal(stderr) {
		stderr = zerolog.ConsoleWriter{Out: stderr, TimeFormat: time.TimeOnly, NoColor: os.Getenv("NO_COLOR") != ""}
	}
	zerolog.TimeFieldFormat = "2006-01-02T15:04:05.000Z07:00"
	// The wrapper hides Close, which would close the stream itself.
	o.logs = diode.NewWriter(struct{ io.Writer }{stderr}, outputBacklog, 10*time.Millisecond, nil)
	o.log = zerolog.New(o.logs).Level(level).With().Timestamp().Logger()
	o.records, o.written = make(chan *shownRecord, outputBacklog), make(chan struct{})
	go o.write(stdout)
	return o.log, nil
}

// record may be called on any goroutine.
func (o *serveOutput) record(record client.Record, starts time.Time) {
	if o.quiet {
		return
	}
	select {
	case o.records <- &shownRecord{record, starts}:
	default:
		o.skipped.Add(1)
	}
}

// write goes on past errors: the runs matter more than their echo.
func (o *serveOutput) write(out io.Writer) {
	defer close(o.written)
	printer, encoder := present.NewPrinter(out, time.Time{}), json.NewEncoder(out)
	for shown := <-o.records; shown != nil; shown = <-o.records {
		if o.asJSON {
			_ = encoder.Encode(shown.Record)
		} else {
			printer.Starts = shown.starts
			fmt.Fprint(out, shown.Run, " ")
			_ = printer.Record(shown.Record.Record)
		}
		if len(o.records) == 0 && o.skipped.Load() > 0 {
			o.log.Warn().Int64("records", o.skipped.Swap(0)).Msg("standard output was too slow to show every record")
		}
	}
}

// close writes what is left, unless nobody reads it.
func (o *serveOutput) close() {
	closed := make(chan struct{})
	go func() {
		o.records <- nil
		<-o.written
		o.logs.Close()
		close(closed)
	}()
	select {
	case <-closed:
	case <-time.After(5 * time.Second):
	}
}
