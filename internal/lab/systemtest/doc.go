// Package systemtest holds the tests that take minutes and real processes: the
// fault test, and the load benchmark. docs/operations.md has their commands.
package systemtest
