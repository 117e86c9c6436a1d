package sheets_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dispatcher/dispatcher/internal/files/importer"
	"github.com/dispatcher/dispatcher/internal/files/importer/sheets"
	"github.com/dispatcher/dispatcher/plans"
)

func byCoordinates(columns ...string) sheets.Options {
	options := monday
	options.SpeedKmh, options.Columns = 30, columns
	return options
}

// outline writes each tour as "truck<depot: stop window +service !priority; ...", with a star on a break.
func outline(plan *plans.Plan) string {
	clock := func(t plans.Time) string {
		if t.Open() {
			return ""
		}
		return plan.Starts.Add(time.Duration(t) * time.Millisecond).Format("15:04")
	}
	var tours []string
	for _, tour := range plan.Tours {
		var stops []string
		for _, stop := range tour.Stops {
			text := string(stop.Name)
			if stop.IsBreak() {
				text += "*"
			}
			for _, w := range stop.Windows {
				text += " " + clock(w.Min) + "-" + clock(w.Max)
			}
			if stop.Service > 0 {
				text += fmt.Sprint(" +", stop.Service)
			}
			if stop.Priority != 0 {
				text += fmt.Sprint(" !", stop.Priority)
			}
			stops = append(stops, text)
		}
		tours = append(tours, fmt.Sprintf("%s<%s: %s", tour.Truck, tour.From, strings.Join(stops, "; ")))
	}
	return strings.Join(tours, " | ")
}

const courierSheet = `Driver Name,Customer Name,Type,Address,Time Window From,Deliver By,Service (min),Latitude,Longitude,Phone,Notes
Søren K,Dock,Warehouse,1 Quay,8:00,17:00,,52.5,13.4,,
Søren K,Bakery,,2 Mill Lane,9:00,10:00,5,52.51,13.4,030 1,Side door
Bo,Dock,Warehouse,1 Quay,8:00,17:00,,52.5,13.4,,
Bo,Bakery,,9 Park Row,,11:00,5,52.52,13.4,,`

func TestExportsOfCouriersAndPlanners(t *testing.T) {
	for name, c := range map[string]struct{ sheet, want string }{
		"courier": {courierSheet, "Soren-K<Dock: Bakery 09:00-10:00 +5m | Bo<Dock: Bakery (2) -11:00 +5m"},
		"numbers restart": {"Route,Stop #,Recipient,Lat,Lng\nN,1,Ann,52.5,13.4\nN,2,Bob,52.6,13.4\nS,1,Cy,52.4,13.4",
			"N<: Ann; Bob | S<: Cy"},
		"numbers alone": {"Route,Stop,Lat,Lng\nN,1,52.5,13.4\nS,1,52.4,13.4", "N<: N-1 | S<: S-1"},
		"addresses in sequence": {"Vehicle Name,Stop Number,Delivery Address,GPS Lat,GPS Lon,ETA,Time Slot\nv,2,2 Elm,52.5,13.4,9:10,after 2pm\nv,1,1 Oak,52.6,13.4,9:00,before noon",
			"v<: 1 Oak -12:00; 2 Elm 14:00-"},
		"camel case": {"orderId,driverName,timeWindowStart1,timeWindowEnd1,timeWindowStart2,timeWindowEnd2,serviceDurationSeconds,lat,lng\nA7,Al,8:00,9:00,13:00,14:00,300,52.5,13.4",
			"Al<: A7 08:00-09:00 13:00-14:00 +5m"},
		"not before": {"Consignee;Not before;No later than;Time on site;Coordinates\nAnn;8h30;9:15 Uhr;7,5;52.5, 13.4", "truck1<: Ann 08:30-09:15 +7m30s"},
		"words": {"Client,Urgency,Delivery Window,Lat,Lon\nA,High,by 10:30,52.5,13.4\nB,Low,Any time,52.5,13.4\nC,URGENT,between 9am and 11am,52.5,13.4",
			"truck1<: A -10:30 !1; B !-1; C 09:00-11:00 !2"},
		"start, break and end": {"Stop Type,Location Name,Window (from),Window (to),Lat,Lon\nRoute Start,Hub,8:00,,52.5,13.4\nDrop-off,A,,,52.6,13.4\nMeal break,,12:00,13:00,,\nReturn to depot,Hub,,17:00,52.5,13.4",
			"truck1<Hub: A; truck1-Meal break* 12:00-13:00"},
		"subtotals":             {"Driver,Customer,Parcels,Lat,Lon\nAl,Total,2,52.5,13.4\nAl Total,,2,,\nBo,B,1,52.5,13.4\n,Subtotal,1,,\nGrand total:,,3,105,26.8", "Al<: Total | Bo<: B"},
		"deliver to is no time": {"Company,Deliver To,Due By,Lat,Lon\nAcme,Front desk,4 PM,52.5,13.4", "truck1<: Acme -16:00"},
		"second visit":          {"Customer,Lat,Lon\nA,52.5,13.4\nA,52.5,13.4\nA (2),52.6,13.4", "truck1<: A; A (3); A (2)"},
		"reload":                {"Stop,Type,Window,Lat,Lon\nHQ,Warehouse,8:00-9:00,52.5,13.4\nA,,,52.6,13.4\nHQ,Warehouse,,52.5,13.4\nB,,9:30-10:00,52.7,13.4\nHQ,Warehouse,16:00-17:00,52.5,13.4", "truck1<HQ: A; HQ; B 09:30-10:00"},
		"caterer":               {"Stop,Type,Lat,Lon\nSchool,Lunch,52.5,13.4\nLunch,Lunch,52.5,13.4", "truck1<: School; truck1-Lunch*"},
		"scripts":               {"Courier,Customer,Lat,Lon\nИван,A,52.5,13.4\nΝίκος,B,52.5,13.4\nŁukasz,C,52.5,13.4", "Ivan<: A | Nikos<: B | Lukasz<: C"},
	} {
		t.Run(name, func(t *testing.T) {
			wantSame(t, outline(imported(t, c.sheet, "", byCoordinates()).Plan), c.want)
		})
	}
}

func TestWhatADriverNeedsReachesTheStop(t *testing.T) {
	result := imported(t, courierSheet, "", byCoordinates())
	wantSame(t, string(result.Plan.Tours[0].Stops[0].Data),
		`{"latitude":52.51,"longitude":13.4,"address":"2 Mill Lane","phone":"030 1","notes":"Side door","driver":"Søren K"}`)
	wantSame(t, result.Columns[5], importer.Column{Heading: "Deliver By", ReadAs: "when the window closes"})
}

func TestNamesWithNoLatinSpellingStayApart(t *testing.T) {
	drivers := []string{"王伟", "李娜", "محمد 1", "أحمد 1", "José", "Josè"}
	sheet := "Driver,Stop,Lat,Lon"
	for _, driver := range drivers {
		sheet += "\n" + driver + ",A,52.5,13.4"
	}
	tours := imported(t, sheet, "", byCoordinates()).Plan.Tours
	for i, driver := range drivers {
		if data := string(tours[i].Stops[0].Data); !strings.Contains(data, `"driver":"`+driver) {
			t.Errorf("%s has the data %s; want the driver %s", tours[i].Truck, data, driver)
		}
	}
}

func TestUnknownTimesNeedAMeaning(t *testing.T) {
	const sheet = "Stop,Bis,Lat,Lon\nA,10:30,52.5,13.4"
	for column, want := range map[string]string{"bis=closes": "truck1<: A -10:30", "Bis=Deliver by": "truck1<: A -10:30", "Bis=data": "truck1<: A"} {
		wantSame(t, outline(imported(t, sheet, "", byCoordinates(column)).Plan), want)
	}
	for want, columns := range map[string][]string{
		`stops.csv:1: no stop has a window, and the times in "Bis"`: nil,
		"write HEADING=MEANING":                      {"Bis"},
		"the meaning must be one of":                 {"Bis=soon"},
		`--column names "Von", but the headings are`: {"Von=opens"},
		`"Bis" is already given as closes`:           {"Bis=closes", "Lat=closes"},
	} {
		if _, err := convert(sheet, "", byCoordinates(columns...)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v; want %s", columns, err, want)
		}
	}
}

func TestOddRowsAreNamed(t *testing.T) {
	const sheet = "Stop,Type,Lat,Lon\nA,,40.7,-74\nB,Survey,40.8,-74\nC,,40.9,-74\nD,,40.7,74\nE,,0,0\nF,,-74,40.7"
	wantSame(t, imported(t, sheet, "", sheets.Options{SpeedKmh: 30}).Notes, []string{
		`these types are not known, so their rows are ordinary stops: "Survey"; the others are depot, start, end and break`,
		`"D" on line 5 lies 10394 km from the other stops; check the minus signs of its coordinates`,
		`"E" on line 6 lies 8668 km from the other stops; 0,0 often stands for an address that was not found`,
		`"F" on line 7 lies 15086 km from the other stops; its latitude and longitude seem to be swapped`,
	})
}
