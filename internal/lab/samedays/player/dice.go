package main

import (
	"math/rand/v2"

	"github.com/dispatcher/dispatcher/plans"
)

type dice struct{ *rand.Rand }

func newDice(seed uint64) dice { return dice{rand.New(rand.NewPCG(seed, 0))} }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) chance(p float64) bool { return d.Float64() < p }

func (d dice) upTo(most plans.Time) plans.Time { return plans.Time(d.Int64N(int64(max(0, most)) + 1)) }

func (d dice) minutes(most int) plans.Time { return plans.Time(1+d.IntN(most)) * plans.Minute }

func (d dice) point() *plans.Point {
	return &plans.Point{Latitude: 52.45 + float64(d.IntN(1000))/1e4, Longitude: 13.3 + float64(d.IntN(1500))/1e4}
}

// pick returns one of the choices, or the zero value if there are none.
func pick[T any](d dice, choices ...T) (choice T) {
	if len(choices) > 0 {
		choice = choices[d.IntN(len(choices))]
	}
	return choice
}
