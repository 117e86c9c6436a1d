// Package referee judges tours apart from the engine, for tests. It takes the
// data types of plans and records, and works everything out again from the
// documentation, so that a fault of the engine cannot hide in shared code.
//
// A constraint goes by its documented name. Written constraints must have one.
package referee
