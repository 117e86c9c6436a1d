package wallclock_test

import (
	"strings"
	"testing"
	"time"

	"github.com/dispatcher/dispatcher/internal/files/wallclock"
)

func day(t *testing.T, zoneName, anchor string) wallclock.Day {
	t.Helper()
	zone, err := wallclock.Zone(zoneName)
	if err != nil {
		t.Fatal(err)
	}
	instant, err := wallclock.Dated(anchor, zone)
	if err != nil {
		t.Fatal(err)
	}
	return wallclock.Day{Anchor: instant, Zone: zone}
}

func TestSpellingsOfOneInstant(t *testing.T) {
	d := day(t, "Europe/Berlin", "2027-03-04")
	want := time.Date(2027, 3, 4, 19, 0, 0, 0, time.UTC)
	for _, text := range []string{
		"20:00", "20:00:00", "20:00:00,000", "8:00 PM", "8:00\u202fp.m.", "8pm", "19:00Z",
		"2027-03-04 20:00", "2027-03-04T20:00:00", "2027-03-04T19:00:00Z", "2027-03-04T14:00-05:00", "2027/3/4 20:00",
		"04.03.2027 20:00", "4/3/2027 20:00", "3/4/27 8:00:00 PM", "4 Mar 2027, 20:00", "Thursday, March 4, 2027 8:00 PM",
		"1899-12-30 20:00:00", "12/30/1899 8:00 PM", "1/0/1900 20:00", "00.01.1900 20:00",
	} {
		if got, err := d.Instant(text); !got.Equal(want) || !wallclock.Like(text) {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
}

func TestSpan(t *testing.T) {
	for _, c := range []struct{ anchor, opens, closes, want string }{
		{"2027-03-15 06:00", "05:00", "07:00", "15 05:00 +01 to 15 07:00 +01"},
		{"2027-03-15 00:00", "22:00", "02:00", "15 22:00 +01 to 16 02:00 +01"},
		{"2027-03-15 22:00", "01:00", "02:00", "16 01:00 +01 to 16 02:00 +01"},
		{"2027-03-15 06:00", "12:00 AM", "12:00 PM", "15 00:00 +01 to 15 12:00 +01"},
		{"2027-03-15 06:00", "23:00", "25:30", "15 23:00 +01 to 16 01:30 +01"},
		{"2027-03-15 06:00", "2027-03-17 23:00", "01:00", "17 23:00 +01 to 18 01:00 +01"},
		{"2027-03-15 06:00", "05:00", "", "15 05:00 +01"},
		{"2027-03-15 22:00", "01:00", "", "16 01:00 +01"},
		{"2027-03-27 22:00", "01:30", "03:30", "28 01:30 +01 to 28 03:30 +02"},
		{"2027-10-30 22:00", "01:30", "03:00", "31 01:30 +02 to 31 03:00 +01"},
	} {
		opens, closes, err := day(t, "Europe/Berlin", c.anchor).Span(c.opens, c.closes)
		got := opens.Format("02 15:04 -07")
		if !closes.IsZero() {
			got += closes.Format(" to 02 15:04 -07")
		}
		if got != c.want || err != nil {
			t.Errorf("%+v gives %s, %v", c, got, err)
		}
	}
}

func TestDayWithoutMidnight(t *testing.T) {
	// Cuba's clocks go from 00:00 to 01:00.
	if got := day(t, "America/Havana", "2024-03-10").Anchor.Format(time.RFC3339); got != "2024-03-10T01:00:00-04:00" {
		t.Errorf("the day begins at %s", got)
	}
}

func TestUnclearTimes(t *testing.T) {
	d := day(t, "America/New_York", "2027-01-15")
	for text, want := range map[string]string{
		"2027-03-14 02:30": "does not exist on 2027-03-14",
		"2027-11-07 01:30": "write 2027-11-07T01:30:00-04:00 or 2027-11-07T01:30:00-05:00",
		"03/04/2027 8:00":  "can mean 3 April 2027 or 4 March 2027",
		"8:61":             "not a time of day",
		"13:00 PM":         "not a time of day",
		"2027-02-30 8:00":  "not a clock time",
		"noon":             "not a clock time",
	} {
		if _, err := d.Instant(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v; want %s", text, err, want)
		}
	}
}
