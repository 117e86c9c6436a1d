package plans_test

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dispatcher/dispatcher/internal/lab/plangen"
	"github.com/dispatcher/dispatcher/plans"
)

func TestParseDuration(t *testing.T) {
	for text, want := range map[string]plans.Time{
		"90": 90_000, "-300": -300_000, "+2": 2000, "010": 10_000, ".5": 500, "1e3": 1_000_000,
		"3.01": 3010, "0.30000000000000004": 300, "2147483651.001": 2147483651001,
		"0.0005": 0, "0.0015": 2, "-0.0015": -2, "0.00051": 1,
		"2h30m": 150 * minute, "-1m0.5s": -60_500, "1.5h": 90 * minute, "45 min": 45 * minute, "1d 2h": 26 * hour, "7ms": 7,
	} {
		if got, err := plans.ParseDuration(text, plans.Second); got != want || err != nil {
			t.Errorf("%s gives %d, %v; want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "-", "h", "1h30", "--1", "1,5", "0x10", "1/2", "NaN", "5y", "1e999", "9223372036854775807", "73201d"} {
		if got, err := plans.ParseDuration(text, plans.Second); err == nil {
			t.Errorf("%q gives %d; want an error", text, got)
		}
	}
}

func TestTimesReadBack(t *testing.T) {
	plangen.Check(t, func(t *rapid.T) {
		want := rapid.Int64Range(-int64(plans.MaxTime), int64(plans.MaxTime)).Draw(t, "time")
		if got, err := plans.ParseDuration(plans.Time(want).String(), hour); int64(got) != want || err != nil {
			t.Fatalf("%v reads back as %d, %v", plans.Time(want), got, err)
		}
	})
}

func TestParseTime(t *testing.T) {
	// The clocks go back at 03:00 that night.
	plan := parsed(t, "unit: m\nstarts: 2027-10-30 22:00\nzone: Europe/Berlin")
	for text, want := range map[string]plans.Time{
		"90": 90 * minute, "22:00": 0, "11:30 PM": 90 * minute, "01:00": 3 * hour, "04:00": 7 * hour,
		"2027-10-30 21:00": -hour, "2027-10-31T02:30:00+01:00": 330 * minute,
	} {
		if got, err := plan.ParseTime(text); got != want || err != nil {
			t.Errorf("%s gives %v, %v; want %v", text, got, err, want)
		}
	}
	_, err := plan.ParseTime("02:30")
	wantFault(t, err, "comes twice in Europe/Berlin")
}

// A plus sign leads past the shortcut for plain durations.
func TestPlainDurationsReadLikeAnyOther(t *testing.T) {
	parts := []string{"", "0h", "7h", "99999h", "123456m", "5m", "5ms", "5min", "30s", "1.5s", "s", "2", " "}
	for _, a := range parts[1 : len(parts)-1] {
		for _, b := range parts {
			for _, c := range parts {
				got, err := plans.ParseDuration(a+b+c, plans.Second)
				if want, wantErr := plans.ParseDuration("+"+a+b+c, plans.Second); got != want || (err == nil) != (wantErr == nil) {
					t.Errorf("%q is %v (%v), want %v (%v)", a+b+c, got, err, want, wantErr)
				}
			}
		}
	}
}

func TestMillisecondsAreWrittenExactly(t *testing.T) {
	for ms := range plans.Minute {
		want := strings.TrimSuffix(strings.TrimRight(fmt.Sprintf("%d.%03d", ms/plans.Second, ms%plans.Second), "0"), ".") + "s"
		if got := ms.String(); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	}
}
