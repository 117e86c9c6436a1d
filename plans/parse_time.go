package plans

import (
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var errTimeRange = errors.New("times are limited to 200 years either way")

// unitNames are the units that a plan may have.
var unitNames = map[Time]string{Millisecond: "ms", Second: "s", Minute: "m", Hour: "h"}

// unitWords are the spellings of a unit in a duration.
var unitWords = map[string]Time{
	"ms": Millisecond, "millisecond": Millisecond, "milliseconds": Millisecond,
	"s": Second, "sec": Second, "secs": Second, "second": Second, "seconds": Second,
	"m": Minute, "min": Minute, "mins": Minute, "minute": Minute, "minutes": Minute,
	"h": Hour, "hr": Hour, "hrs": Hour, "hour": Hour, "hours": Hour,
	"d": 24 * Hour, "day": 24 * Hour, "days": 24 * Hour,
}

// ParseUnit reads ms, s, m or h, or one of them spelled out.
func ParseUnit(text string) (Time, error) {
	unit := unitWords[strings.ToLower(text)]
	if unitNames[unit] == "" {
		return 0, fmt.Errorf("unknown unit %.40q; use ms, s, m or h", text)
	}
	return unit, nil
}

var (
	// Digits are limited so that the exact arithmetic stays cheap.
	bareNumber   = regexp.MustCompile(`^(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:[eE][-+]?\d{1,3})?$`)
	durationPart = regexp.MustCompile(`^(\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})\s*([a-zA-Z]+)\s*`)
	infinity     = regexp.MustCompile(`(?i)^[-+]?(\.?inf|infinity|∞)$`)
)

// ParseDuration reads a number of units, such as 90 or -1.5, or a duration
// such as 2h30m. The arithmetic is exact, and the result is rounded to the
// nearest millisecond, halves to the even one. With a unit of zero, a bare
// number is refused.
func ParseDuration(text string, unit Time) (Time, error) {
	if t, plain := plainDuration(text); plain {
		return t, nil
	}
	if whole, err := strconv.ParseInt(text, 10, 64); err == nil && unit > 0 {
		if Time(whole) > MaxTime/unit || Time(whole) < -MaxTime/unit {
			return 0, fmt.Errorf("%s is too large: %w", text, errTimeRange)
		}
		return Time(whole) * unit, nil
	}
	rest, negative := strings.CutPrefix(strings.TrimSpace(text), "-")
	if !negative {
		rest = strings.TrimPrefix(rest, "+")
	}
	if unit == 0 && bareNumber.MatchString(rest) {
		return 0, fmt.Errorf("%s has no unit; write a duration such as %[1]sm, or add the key unit", text)
	}
	sum, ok := sumParts(rest, unit)
	if !ok {
		return 0, fmt.Errorf("%.40q is not a time; write a number such as 90 or 1.5, or a duration such as 2h30m", text)
	}
	ms, remainder := new(big.Int).QuoRem(sum.Num(), sum.Denom(), new(big.Int))
	if half := remainder.Lsh(remainder, 1).Cmp(sum.Denom()); half > 0 || half == 0 && ms.Bit(0) == 1 {
		ms.Add(ms, big.NewInt(1))
	}
	if !ms.IsInt64() || Time(ms.Int64()) > MaxTime {
		return 0, fmt.Errorf("%.40s is too large: %w", text, errTimeRange)
	}
	if negative {
		ms.Neg(ms)
	}
	return Time(ms.Int64()), nil
}

// plainDuration reads whole hours, minutes and seconds, such as 2m30s. A matrix may have a
// million of those, and exact fractions are slow.
func plainDuration(text string) (t Time, plain bool) {
	// A longer text could have more parts than ParseDuration allows.
	const longest = len("1h22m33s")
	if text == "" || len(text) > longest || text[len(text)-1] < 'a' || strings.TrimLeft(text, "0123456789hms") != "" {
		return 0, false
	}
	duration, err := time.ParseDuration(text)
	t = Time(duration.Milliseconds())
	return t, err == nil && t <= MaxTime
}

// sumParts adds up an unsigned number or duration in milliseconds.
func sumParts(text string, unit Time) (sum *big.Rat, ok bool) {
	scaled := func(number string, unit Time) *big.Rat {
		value, _ := new(big.Rat).SetString(number) // the patterns admit only decimals
		return value.Mul(value, big.NewRat(int64(unit), 1))
	}
	if bareNumber.MatchString(text) {
		return scaled(text, unit), true
	}
	sum = new(big.Rat)
	for range len(unitNames) + 1 {
		part := durationPart.FindStringSubmatch(text)
		if part == nil || unitWords[strings.ToLower(part[2])] == 0 {
			break
		}
		sum.Add(sum, scaled(part[1], unitWords[strings.ToLower(part[2])]))
		text = text[len(part[0]):]
		if text == "" {
			return sum, true
		}
	}
	return nil, false
}

// unit allows for plans built in Go, which need not set one.
func (p *Plan) unit() Time { return cmp.Or(p.Unit, Second) }
