package route

import "math"

const (
	// Beyond this many standard deviations a normal's tail counts as empty.
	farthest = 4
	// resolution is the number of table rows for each standard deviation.
	resolution = 16
)

// tail describes by how much a standard normal variable exceeds a threshold.
type tail struct {
	chance   float64 // that it does
	mean     float64 // of the excess, counted as zero where there is none
	variance float64 // likewise
}

var tails = func() (table [2*farthest*resolution + 2]tail) {
	for i := range table {
		z := float64(i)/resolution - farthest
		chance, density := math.Erfc(z/math.Sqrt2)/2, math.Exp(-z*z/2)/math.Sqrt(2*math.Pi)
		mean := density - z*chance
		table[i] = tail{chance, mean, (1+z*z)*chance - z*density - mean*mean}
	}
	return table
}()

// normal is an uncertain time, in milliseconds.
type normal struct{ mean, variance float64 }

// surelyBy reports whether the chance that the time exceeds a threshold counts as none.
func (n normal) surelyBy(threshold float64) bool {
	gap := threshold - n.mean
	return gap >= 0 && gap*gap >= farthest*farthest*n.variance
}

// over returns how the time exceeds a threshold.
func (n normal) over(threshold float64) tail {
	gap := threshold - n.mean
	if gap*gap >= farthest*farthest*n.variance {
		if gap >= 0 {
			return tail{}
		}
		return tail{1, -gap, n.variance}
	}
	deviation := math.Sqrt(n.variance)
	row := (gap/deviation + farthest) * resolution
	below, above, share := &tails[int(row)], &tails[int(row)+1], row-float64(int(row))
	return tail{
		chance:   below.chance + share*(above.chance-below.chance),
		mean:     (below.mean + share*(above.mean-below.mean)) * deviation,
		variance: (below.variance + share*(above.variance-below.variance)) * n.variance,
	}
}

// notBefore returns the later of the time and a fixed one, taken to be normal again.
func (n normal) notBefore(earliest float64) normal {
	excess := n.over(earliest)
	return normal{earliest + excess.mean, excess.variance}
}

// beyond returns the time given that it is later than a threshold. One that should
// long have come is taken to be later again by as much as it is overdue.
func (n normal) beyond(threshold float64) normal {
	const leastChance = 0.01
	excess := n.over(threshold)
	if excess.chance < leastChance {
		return normal{2*threshold - n.mean - max(0, min(threshold-n.mean, 2*math.Sqrt(n.variance))), n.variance / 4}
	}
	mean := excess.mean / excess.chance
	return normal{threshold + mean, max(0, (excess.variance+excess.mean*excess.mean)/excess.chance-mean*mean)}
}
