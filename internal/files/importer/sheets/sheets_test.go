package sheets_test

import (
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/internal/files/importer/sheets"
	"github.com/dispatcher/dispatcher/plans"
)

func onDate(year int, month time.Month, day int) sheets.Options {
	berlin, _ := time.LoadLocation("Europe/Berlin")
	return sheets.Options{Date: time.Date(year, month, day, 0, 0, 0, 0, berlin), Zone: berlin}
}

var monday = onDate(2027, time.March, 15)

func convert(stops, travel string, options sheets.Options) (importer.Result, error) {
	if travel != "" {
		options.Travel = &importer.File{Name: "travel.csv", Data: []byte(travel)}
	}
	return sheets.Import(importer.File{Name: "stops.csv", Data: []byte(stops)}, options)
}

func imported(t *testing.T, stops, travel string, options sheets.Options) importer.Result {
	t.Helper()
	result, err := convert(stops, travel, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func wantSame[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func asYAML(t *testing.T, result importer.Result) string {
	t.Helper()
	text, err := result.Plan.YAML()
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

const (
	cleanStops = `truck,stop,opens,closes,service,delivery,capacity
van,depot,07:00,15:00,,,2000
van,Café,08:30,13:15,7.5,1250,
van,School,,09:00,90,3,
`
	cleanTravel = `,depot,Café,School
depot,0,10.5,20
Café,10.5,0,15
School,20,15,0
`
	cleanPlan = `version: 1
name: stops
unit: m
starts: "2027-03-15T07:00:00+01:00"
zone: Europe/Berlin
tours:
  - truck: van
    shift: ["07:00", "15:00"]
    from: depot
    to: depot
    capacity: 2000
    stops:
      - {name: Café, service: 7m30s, window: ["08:30", "13:15"], delivery: 1250, data: {deliver: 1250}}
      - {name: School, service: 90, window: [null, "09:00"], delivery: 3, data: {deliver: 3}}
travel: {places: [depot, Café, School], times: [[0, 10m30s, 20], [10m30s, 0, 15], [20, 15, 0]]}
`
)

func TestSheetsAsPeopleSaveThem(t *testing.T) {
	encoded := func(encode func(string) (string, error), text string) string {
		data, err := encode(text)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	european := strings.NewReplacer(",", ";", ".", ",", "1250", "1.250", "\n", "\r\n").Replace
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String
	for name, files := range map[string][2]string{
		"clean":                {cleanStops, cleanTravel},
		"byte-order mark":      {"\ufeff" + cleanStops, "\ufeff" + cleanTravel},
		"UTF-16 with tabs":     {encoded(utf16, strings.ReplaceAll(cleanStops, ",", "\t")), cleanTravel},
		"Windows-1252":         {encoded(charmap.Windows1252.NewEncoder().String, cleanStops), cleanTravel},
		"decomposed accents":   {strings.ReplaceAll(cleanStops, "é", "e\u0301"), cleanTravel},
		"semicolons":           {"sep=;\r\n" + european(cleanStops), european(cleanTravel)},
		"title and empty rows": {"\"Monday's\" stops, by truck\n\n" + strings.ReplaceAll(cleanStops, "\nvan", "\n,,,\n\nvan"), "Drives\n,,\n" + cleanTravel},
		"unit in the title":    {cleanStops, "Drives (seconds),,,\n,depot,Café,School\ndepot,0,630,1200\nCafé,630,0,900\nSchool,1200,900,0"},
		"speed in the title":   {cleanStops, "Drives in town at 30 km/h\n" + cleanTravel},
		"minutes and seconds": {
			strings.NewReplacer("service", "Service (mm:ss)", "7.5", "7:30", ",90,", ",1:30:00,").Replace(cleanStops),
			"mm:ss,depot,Café,School\ndepot,0:00,10:30,20:00\nCafé,,,15:00\nSchool",
		},
		"list of legs":  {cleanStops, "From,To,Seconds\nDEPOT,café,630\ndepot,School,1200\nCafé,School,900"},
		"half a matrix": {cleanStops, "h:mm,depot,Café,School,Total\ndepot,-,0:10:30,0:20,x\nCafé,,,15 min,y\nSum,1,2,3"},
		"other headings and clocks": {` Demand ,STOP_NAME,Vehicle ID,Seq,Time Window,Service Time (h),Capacity
3,School,VAN,2,- 9:00 AM,1:30,n/a
"1,250",Café,van,1,8:30 am – 1:15 pm,0.125,
,depot,,,07:00:00-15:00:00,,2000`, cleanTravel},
		"full dates": {strings.NewReplacer("07:00", "2027-03-15 07:00", "08:30", "15.03.2027 08:30", "13:15", "3/15/27 1:15 PM", "09:00", "2027-03-15T08:00:00Z").Replace(cleanStops), cleanTravel},
	} {
		t.Run(name, func(t *testing.T) {
			got := asYAML(t, imported(t, files[0], files[1], monday))
			wantSame(t, strings.Replace(got, "truck: VAN", "truck: van", 1), cleanPlan)
		})
	}
}

func TestNightShiftAcrossAClockChange(t *testing.T) {
	const stops = "stop,date,opens,closes\ndepot,27.03.2027,22:00,6:00\nCafé,27.03.2027,23:30,0:30\nSchool,28.03.2027,3:00,4:00"
	tour := imported(t, stops, cleanTravel, sheets.Options{Zone: monday.Zone}).Plan.Tours[0]
	wantSame(t, []plans.Interval{tour.Shift, tour.Stops[0].Windows[0], tour.Stops[1].Windows[0]}, []plans.Interval{
		{Min: 0, Max: 7 * plans.Hour}, {Min: 90 * plans.Minute, Max: 150 * plans.Minute}, {Min: 4 * plans.Hour, Max: 5 * plans.Hour},
	})
}

func TestWindowsThatSlipToTheNextDayAreNamed(t *testing.T) {
	for stops, want := range map[string]string{
		"depot,7:00,17:00\nCafé,11:00,1:00\nSchool,5:00,6:00": "Café at 01:00 on 16 March, School at 06:00 on 16 March;",
		"depot,7:00,\nCafé,,3:00\nSchool,8:00,24:00":          "later day: Café at 03:00 on 16 March;",
		"depot,22:00,6:00\nCafé,23:00,1:00\nSchool,2:00,3:00": "",
	} {
		notes := strings.Join(imported(t, "stop,opens,closes\n"+stops, cleanTravel, monday).Notes, "\n")
		if !strings.Contains(notes, want) || want == "" && notes != "" {
			t.Errorf("%q gives the notes %q; want %q", stops, notes, want)
		}
	}
}

const richStops = `Truck,Stop,Type,Place,Window,Servce,Pickup,Delivery,Picked up at,Lat,Lon
Vän 1,Yard,start,,0-480,,,,,0,0
Vän 1,Farm,,,30-60; 120-180,5,2.5,,,0,0.1
Vän 1,Lunch,break,,,,,,,,
Vän 1,Shop,,Farm,,,,2.5,Farm,,`

func TestCoordinatesBreaksAndShipments(t *testing.T) {
	result := imported(t, richStops, "", sheets.Options{SpeedKmh: 60})
	// A tenth of a degree of the equator is 11.12 km.
	wantSame(t, asYAML(t, result), `version: 1
name: stops
unit: m
tours:
  - truck: Van-1
    shift: [0, 480]
    from: Yard
    stops:
      - name: Farm
        windows: [[30, 60], [120, 180]]
        pickup: 2500
        data: {latitude: 0, longitude: 0.1, collect: 2.5, servce: "5"}
      - {name: Van-1-Lunch, break: true}
      - name: Shop
        place: Farm
        delivery: 2500
        picked_up_at: Farm
        data: {latitude: 0, longitude: 0.1, deliver: 2.5}
travel: {places: [Yard, Farm], coordinates: {Yard: [0, 0], Farm: [0, 0.1]}, speed_kmh: 60}
`)
	wantSame(t, result.Notes, []string{
		`the column "Servce" is unknown; did you mean "service"?`,
		`these columns only go to the trucks as data: "Servce"`,
		"the windows hold no clock times, so they count from the start of the run, with 1 for 1m",
		`a truck's name has only a to z, digits, - and _, so "Vän 1" is Van-1`,
		"some loads have decimals, so the plan holds loads and capacities in thousandths",
	})
}

func TestAnOrderCanBeAddedByItsCoordinates(t *testing.T) {
	plan, err := plans.Parse("day.yaml", []byte(asYAML(t, imported(t, richStops, "", sheets.Options{SpeedKmh: 60, Handover: true}))))
	if err == nil {
		order := plans.NewStop{Stop: plans.Stop{Name: "Mill", Place: "Mill"}, At: &plans.Point{Longitude: 0.2}}
		plan, err = plan.Amend(plans.Amendment{AddStops: []plans.NewStop{order}}, nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	wantSame(t, plan.Handover, true)
	written, err := plan.MarshalJSON()
	if err != nil || strings.Contains(string(written), `"times"`) {
		t.Fatalf("got %s, %v; want coordinates and no matrix", written, err)
	}
	if plan, err = plans.Parse("plan", written); err != nil {
		t.Fatal(err)
	}
	wantSame(t, plan.Tours[0].Travel.Times[2], []plans.Time{1334 * plans.Second, 667 * plans.Second, 0})
}

func TestFaultsNameLineAndCause(t *testing.T) {
	zoneOnly := sheets.Options{Zone: monday.Zone}
	for _, c := range []struct {
		stops   string
		options sheets.Options
		want    string
	}{
		{"a,b\n1,2", monday, "stops.csv:1: found no header row"},
		{"stop,service", monday, "stops.csv:1: the sheet has no stops"},
		{"stop,service,Service\nCafé,1,2", monday, `stops.csv:1: two columns are named "Service"`},
		{"stop,service\nCafé,7,5", monday, "stops.csv:2: the row has 3 cells, but the header has 2"},
		{"stop,service\n\"Café,7\nSchool,1", monday, "stops.csv:2: not valid CSV"},
		{"Title\nstop,service\n\nCafé,soon", monday, `stops.csv:4: column "service": "soon" is not a duration`},
		{"stop;delivery\nCafé;1.250", monday, `stops.csv:2: column "delivery": "1.250" can mean 1.250 or 1250`},
		{"stop,opens\nCafé,8:30", sheets.Options{}, `stops.csv:2: "8:30" has no date; give --date and --zone`},
		{"stop,opens\nCafé,2027-03-15 8:30", sheets.Options{}, "has no time zone; give one, as in --zone"},
		{"stop,opens\nCafé,03/04/2027 8:30", zoneOnly, "can mean 3 April 2027 or 4 March 2027"},
		{"stop,opens\nCafé,8.30", monday, `stops.csv:2: "8.30" can mean an hour`},
		{"stop,opens,closes\nCafé,0.354,0.5", sheets.Options{}, "a spreadsheet's own number for a time"},
		{"stop,window\nCafé,1:00-3:00 PM", monday, `"1:00" needs AM or PM`},
		{"stop,closes\nCafé,2027-03-15", monday, "does not say at what time of day"},
		{"stop,opens\nCafé,2:30", onDate(2027, time.October, 31), `stops.csv:2: "2:30" comes twice`},
		{"truck,stop\nvan,Café\n,School", monday, "stops.csv:3: the row names no truck"},
		{"truck,stop\nvan 1,Café\nvan/1,School", monday, "would both be named van-1"},
		{"stop\nCafé\nSchol", monday, `stops.csv:3: travel.csv has no place "Schol"; did you mean "School"?`},
		{"stop,pickup,capacity\nCafé,1,3\nSchool,3,", monday, "stops.csv:3: tour of \"truck1\", stop \"School\": the truck leaves with a load of 4"},
		{"stop\n\xcc\xee\xf1\xea\xe2\xe0", monday, "--encoding windows-1251"},
	} {
		if _, err := convert(c.stops, cleanTravel, c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q gives %v; want %s", c.stops, err, c.want)
		}
	}
}

func TestDistancesAreNotTakenForTimes(t *testing.T) {
	for travel, want := range map[string]string{
		"km" + cleanTravel:                   "travel.csv:1: the matrix seems to hold distances (km)",
		"Distances in miles\n" + cleanTravel: "travel.csv:2: the matrix seems to hold distances (miles)",
		"From,To,Km\ndepot,Café,5":           "travel.csv:1: a list of legs needs a column of drive times",
	} {
		if _, err := convert(cleanStops, travel, monday); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v; want %s", travel, err, want)
		}
	}
	wantSame(t, asYAML(t, imported(t, cleanStops, "Within 20 miles\nMinutes"+cleanTravel, monday)), cleanPlan)
}

func TestDoubtfulServiceTimesAreNamed(t *testing.T) {
	result := imported(t, "stop,service\nCafé,10:00\nSchool,0.00694444", cleanTravel, sheets.Options{})
	wantSame(t, result.Notes, []string{"check these service or set-up times: 10:00 is 10h, 0.00694444 is 0.417s; a form such as 10 min leaves no doubt"})
}

func TestTheTypeSaysWhichWayALoadGoes(t *testing.T) {
	stops := imported(t, "stop,type,load\nCafé,Pick-up,5\nSchool,delivery,3", cleanTravel, sheets.Options{}).Plan.Tours[0].Stops
	wantSame(t, []plans.Load{stops[0].Pickup, stops[0].Delivery, stops[1].Pickup, stops[1].Delivery}, []plans.Load{{5}, nil, nil, {3}})
}

func TestDecimalOptionSettlesANumber(t *testing.T) {
	result := imported(t, "stop;delivery\nCafé;2.000", cleanTravel, sheets.Options{Decimal: ','})
	wantSame(t, result.Plan.Tours[0].Stops[0].Delivery, plans.Load{2000})
}

func TestNumberedPlaces(t *testing.T) {
	result := imported(t, "stop\n2\n1", ";1;2\n1;0;1,2\n2;2,1;0", sheets.Options{})
	wantSame(t, result.Plan.Tours[0].Travel.Times, [][]plans.Time{{0, 72_000}, {126_000, 0}})
}

func FuzzImport(f *testing.F) {
	f.Add(cleanStops, cleanTravel, true)
	f.Add(cleanStops, "from;to;time\ndepot;Café;1,5\nCafé;School;0:20\nSchool;depot;1h", true)
	f.Add(richStops, "", false)
	f.Fuzz(func(t *testing.T, stops, travel string, dated bool) {
		var options sheets.Options
		if dated {
			options = monday
		}
		options.SpeedKmh = 30
		result, err := convert(stops, travel, options)
		if err != nil {
			return
		}
		if _, err := plans.Parse("plan.yaml", []byte(asYAML(t, result))); err != nil {
			t.Fatalf("%s\n%v", asYAML(t, result), err)
		}
	})
}
