package record

import (
	"github.com/dispatcher/dispatcher/plans"
)

// Log numbers the records of a run, and holds those of its latest step.
type Log struct {
	// Seq is the number of the last record.
	Seq     Seq
	Records []Record
	// Retimed lists the trucks whose expected times the step has changed.
	Retimed []plans.Agent
}

// BeginStep forgets the last step, and keeps its memory for the next.
func (l *Log) BeginStep() {
	l.Records = l.Records[:0]
	l.Retimed = l.Retimed[:0]
}

// Add appends records, each with the next number.
func (l *Log) Add(records ...Record) {
	for _, r := range records {
		l.Seq++
		r.Seq = l.Seq
		l.Records = append(l.Records, r)
	}
}
