package present

import (
	"io"
	"time"

	"github.com/schollz/progressbar/v3"
)

const (
	progressSteps = 1000
	// progressDelay keeps a bar from flashing up for work that is soon done.
	progressDelay = 150 * time.Millisecond
)

// Progress is a bar that shows only on a terminal and leaves no trace.
type Progress struct {
	bar   *progressbar.ProgressBar
	since time.Time
}

// NewProgress returns an empty bar on out.
func NewProgress(out io.Writer, label string) *Progress {
	if !IsTerminal(out) {
		return &Progress{}
	}
	return &Progress{since: time.Now(), bar: progressbar.NewOptions(progressSteps,
		progressbar.OptionSetWriter(out),
		progressbar.OptionSetDescription(label),
		progressbar.OptionSetPredictTime(false),
		progressbar.OptionThrottle(50*time.Millisecond),
		progressbar.OptionClearOnFinish(),
	)}
}

// Set shows the share of the work that is done, from 0 to 1. It is safe for concurrent use.
func (p *Progress) Set(done float64) {
	if p.bar != nil && time.Since(p.since) > progressDelay {
		_ = p.bar.Set(int(min(done, 1) * progressSteps)) // a bar that cannot be drawn stops no work
	}
}

// Close wipes the bar.
func (p *Progress) Close() {
	if p.bar != nil {
		_ = p.bar.Finish()
	}
}
