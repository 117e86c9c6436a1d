package sheets

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/dispatcher/dispatcher/plans"
)

var (
	// grouping is what people put between thousands, besides points and commas.
	grouping = strings.NewReplacer(" ", "", "'", "", "’", "", "−", "-")
	// The patterns of a number with a decimal point, and with a decimal comma.
	withPoint = regexp.MustCompile(`^[-+]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?([eE][-+]?\d+)?$`)
	withComma = regexp.MustCompile(`^[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][-+]?\d+)?$`)
	// spaced admits a space only between thousands, so that "8 30" is no number.
	spaced       = regexp.MustCompile(`^[-+−]?\d{1,3}( \d{3})+([.,]\d*)?$`)
	hoursMinutes = regexp.MustCompile(`^(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?$`)
)

// readings reports whether a text is a number if the decimal mark is a point, and if it is a comma.
func readings(text string) (point, comma bool) {
	if !strings.ContainsAny(text, "0123456789") || strings.Contains(text, " ") && !spaced.MatchString(text) {
		return false, false
	}
	if strings.Trim(text, "0123456789") == "" {
		return true, true
	}
	text = grouping.Replace(text)
	return withPoint.MatchString(text), withComma.MatchString(text)
}

// learnDecimal takes the sheet's decimal mark from a cell that is a number under only one of the two.
func (t *table) learnDecimal(text string) {
	if t.decimal != 0 || !strings.ContainsAny(text, ".,") {
		return
	}
	switch point, comma := readings(text); {
	case point && !comma:
		t.decimal = '.'
	case comma && !point:
		t.decimal = ','
	}
}

// number rewrites a number with a decimal point and no groups.
func (t *table) number(text string) (string, error) {
	point, comma := readings(text)
	if !point && !comma {
		return "", fmt.Errorf("%.40q is not a number", text)
	}
	if !strings.ContainsAny(text, ".,") {
		return grouping.Replace(text), nil
	}
	asPoint := strings.ReplaceAll(grouping.Replace(text), ",", "")
	asComma := strings.ReplaceAll(strings.ReplaceAll(grouping.Replace(text), ".", ""), ",", ".")
	switch {
	case !comma || point && t.decimal == '.':
		return asPoint, nil
	case !point || t.decimal == ',':
		return asComma, nil
	case t.separator == ',' && !strings.Contains(text, ","):
		return asPoint, nil // a file with commas between its cells has decimal points
	}
	return "", fmt.Errorf("%q can mean %s or %s, and no other number in the file shows which; give --decimal point or --decimal comma", text, asPoint, asComma)
}

// duration reads a number of units, 1:30 for an hour and a half, or 1h30m.
func (t *table) duration(text string, unit plans.Time) (plans.Time, error) {
	if parts := hoursMinutes.FindStringSubmatch(text); parts != nil {
		text = fmt.Sprintf("%sh%sm0%ss", parts[1], parts[2], parts[3])
	}
	plain := strings.ReplaceAll(text, ",", ".")
	if isNumber(text) {
		var err error
		plain, err = t.number(text)
		if err != nil {
			return 0, err
		}
	}
	duration, err := plans.ParseDuration(plain, unit)
	if err != nil || duration < 0 {
		return 0, fmt.Errorf("%.40q is not a duration; write one such as 15, 0:15 or 15 min", text)
	}
	return duration, nil
}

// loadScale is what loads are multiplied by, so that they may have three decimals.
const loadScale = 1000

// scaled reads a number in thousandths.
func (t *table) scaled(text string) (int64, error) {
	plain, err := t.number(text)
	if err != nil {
		return 0, err
	}
	value, err := strconv.ParseFloat(plain, 64)
	if err != nil || math.Abs(value) > plans.MaxLoad/loadScale {
		return 0, fmt.Errorf("%.40q is too large", text)
	}
	return int64(math.Round(value * loadScale)), nil
}

// degrees reads a coordinate. It has no groups of thousands, so either decimal mark is clear.
func degrees(what, text string, most float64) (float64, error) {
	value, err := strconv.ParseFloat(strings.NewReplacer(",", ".", "°", "", "−", "-").Replace(text), 64)
	if err != nil || !(math.Abs(value) <= most) {
		return 0, fmt.Errorf("%s: %.40q is not a number of degrees from -%v to %[3]v", what, text, most)
	}
	return value, nil
}
