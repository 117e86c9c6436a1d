package present

import (
	"fmt"
	"math/big"
	"strings"
)

// Count writes a decimal number as 222,006, and a huge one as 1.3e42.
func Count(digits string) string {
	if len(digits) > 15 {
		return fmt.Sprintf("%c.%ce%d", digits[0], digits[1], len(digits)-1)
	}
	var text strings.Builder
	for i, digit := range digits {
		if i > 0 && (len(digits)-i)%3 == 0 {
			text.WriteByte(',')
		}
		text.WriteRune(digit)
	}
	return text.String()
}

// Labelings writes a number of labelings, which is a lower bound unless complete.
func Labelings(digits string, complete bool) string {
	if complete {
		return Count(digits)
	}
	return "at least " + Count(digits)
}

// Plural writes a number with its noun: 1 stop, 2 stops.
func Plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return Count(fmt.Sprint(n)) + " " + noun + "s"
}

func size(bytes *big.Int) string {
	value, _ := bytes.Float64()
	if value < 1000 {
		return bytes.String() + " B"
	}
	for _, unit := range []string{"kB", "MB", "GB", "TB", "PB"} {
		value /= 1000
		if value < 1000 {
			return fmt.Sprintf("%.1f %s", value, unit)
		}
	}
	return Count(bytes.String()) + " B"
}

// timesAsMuch writes the ratio of two sizes.
func timesAsMuch(bytes *big.Int, base int) string {
	tenths := new(big.Int).Mul(bytes, big.NewInt(10))
	tenths.Quo(tenths, big.NewInt(int64(max(base, 1))))
	if tenths.Cmp(big.NewInt(100)) < 0 {
		return fmt.Sprintf("%.1f times", float64(tenths.Int64())/10)
	}
	return Count(tenths.Quo(tenths, big.NewInt(10)).String()) + " times"
}
