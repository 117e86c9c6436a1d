package route

import "github.com/dispatcher/dispatcher/plans"

const (
	// trustInPlan is how many reports the nominal times are worth. It keeps one
	// slow drive from passing for a slow day.
	trustInPlan = 30
	// A report counts as at most this many times faster or slower than
	// planned, so that one breakdown does not colour the whole day.
	wildestRatio = 3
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
	excess := min(max(float64(actual)/float64(nominal), 1.0/wildestRatio), wildestRatio) - 1
	p.reports++
	p.excess += excess
	p.squares += excess * excess
}

// Add takes in all that another pace has.
func (p *Pace) Add(other Pace) {
	p.reports, p.excess, p.squares = p.reports+other.reports, p.excess+other.excess, p.squares+other.squares
}

// ratio returns the mean and the variance of actual over nominal time.
func (p Pace) ratio() (mean, variance float64) {
	return 1 + p.excess/(p.reports+trustInPlan), p.squares / (p.reports + 1)
}
