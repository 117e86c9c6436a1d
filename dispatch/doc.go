// Package dispatch runs a compiled plan and answers questions about it.
//
// A [Machine] is a pure state machine: a time and some input go in, and records
// and the next time to wake come out. It reads no clock, does no I/O and starts
// no goroutine, so a daemon, a replay and a simulation all drive the same code,
// and the same steps always give the same records.
//
// A [Situation] is a plan with its facts and a time. It tells the windows that
// remain, what can be next and by when, and why something cannot happen.
package dispatch
