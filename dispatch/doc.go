// Package dispatch runs a compiled plan and answers questions about it.
//
// A compile has stored every consistent way to make the plan's choices, each a labeling, as one shared network plus
// small differences. A [Machine] keeps the enabled events, fires each as it goes live, propagates every execution over
// the shared network and the differences, and prunes the labelings that have died. It searches only where the compile
// left branches open, and to repair a plan that can no longer be met. Trucks on tours keep routes in place of
// labelings.
//
// A machine is pure: a time and some input go in, and records and the next time to wake come out. It reads no clock,
// does no I/O and starts no goroutine, so a daemon, a replay and a simulation all drive the same code. The same
// compiled plan and the same steps always give the same records.
//
// A [Situation] is a plan with its facts and a time. It tells the windows that remain, what can be next and by when,
// and why something cannot happen.
//
// To read the source, begin at step.go, which hands each independent part of the plan its news. loop.go is the loop
// of one part, and calls propagate.go, prune.go and fire.go in turn.
package dispatch
