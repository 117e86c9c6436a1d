package travel

import "github.com/dispatcher/dispatcher/plans"

const (
	// priorReports is how many reports the nominal times are worth. It keeps one
	// slow drive from passing for a slow day.
	priorReports = 30
	// A report counts as at most maxRatio times faster or slower than planned, so
	// that one breakdown does not colour the whole day.
	maxRatio = 3
)

// Pace learns how actual drives and services compare with their nominal times.
// The zero value expects everything to go to plan.
type Pace struct {
	reports, excess, squares float64
}

// Observe takes in one drive or service.
func (p *Pace) Observe(nominal, actual plans.Time) {
	if nominal <= 0 || nominal.Open() {
		return
	}
	excess := min(max(float64(actual)/float64(nominal), 1.0/maxRatio), maxRatio) - 1
	p.Add(Pace{reports: 1, excess: excess, squares: excess * excess})
}

// Add takes in all that another pace has observed.
func (p *Pace) Add(other Pace) {
	p.reports += other.reports
	p.excess += other.excess
	p.squares += other.squares
}

// Mean returns the expected ratio of actual to nominal time.
func (p Pace) Mean() float64 { return 1 + p.excess/(p.reports+priorReports) }

// Variance returns the spread of that ratio around 1.
func (p Pace) Variance() float64 { return p.squares / (p.reports + 1) }
