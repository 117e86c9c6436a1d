package driver_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/internal/service/daemon"
	"github.com/dispatcher/dispatcher/internal/view/driver"
	"github.com/dispatcher/dispatcher/plans"
)

const markup = `<img src=x onerror="alert(1)"></script>`

const twoVans = `
unit: m
open_until: 600
travel:
  places: [depot, mill, bakery, hotel, farm]
  speed_kmh: 20
  coordinates: {depot: [52.5, 13.4], mill: [52.53, 13.4], bakery: [52.56, 13.4], hotel: [52.59, 13.4], farm: [52.47, 13.4]}
tours:
  - truck: north
    from: depot
    stops:
      - {name: mill, service: 5, window: [0, 60], data: {street: 1 Mill Lane, phone: "+49 (30) 1234", note: '` + markup + `'}}
      - {name: bakery, service: 5}
      - {name: hotel, service: 5}
  - {truck: south, from: depot, stops: [{name: farm, service: 5}]}
`

// day and stop are what the page's script reads.
type day struct {
	Truck         plans.Agent
	Now           plans.Time `json:"now_ms"`
	Over, Removed bool
	Stops         []stop
	Served        int
	Refusal       string
}

type stop struct {
	Name, Receipt, Address, Dial, Navigation string
	Notes                                    []string
	Sent, Arrived, Begun                     bool
	Window, ETA, Late                        string
	Owed                                     plans.Time `json:"owed_ms"`
}

func (d day) names() (names string) {
	for _, s := range d.Stops {
		names += " " + s.Name
	}
	return strings.TrimSpace(names)
}

// phone has the link of the truck north, in the run "r" on a real daemon.
type phone struct {
	*testing.T
	office *client.Client
	link   string
}

func newPhone(t *testing.T) phone {
	t.Parallel()
	config := daemon.DefaultConfig()
	config.HTTP.Address, config.HTTP.Token = "127.0.0.1:0", "a-token-for-the-test"
	d := testbed.Must(daemon.Start(t.Context(), config))(t)
	t.Cleanup(d.Close)
	plan := testbed.Must(plans.Parse("plan", []byte(twoVans)))(t)
	testbed.Must(d.Client().Start(t.Context(), "r", plan, client.StartOptions{}))(t)
	return phone{t, d.Client(), testbed.Must(d.Link(t.Context(), "r", "north"))(t)}
}

// send returns the body of an answer, which must say nothing of the other truck.
func (p phone) send(status int, method, file, body string) (string, http.Header) {
	p.Helper()
	request := testbed.Must(http.NewRequestWithContext(p.Context(), method, p.link+file, strings.NewReader(body)))(p)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		p.Fatal(err)
	}
	defer response.Body.Close()
	text := string(testbed.Must(io.ReadAll(response.Body))(p))
	if response.StatusCode != status || strings.Contains(text, "south") || strings.Contains(text, "farm") {
		p.Fatalf("%s %s: status %d, want %d: %s", method, file, response.StatusCode, status, text)
	}
	return text, response.Header
}

func (p phone) read(method, file, body string) (d day) {
	p.Helper()
	text, _ := p.send(http.StatusOK, method, file, body)
	if err := json.Unmarshal([]byte(text), &d); err != nil {
		p.Fatal(err)
	}
	return d
}

func (p phone) day() day { return p.read("GET", "day", "") }

func (p phone) press(s stop, button string, at plans.Time, note string) day {
	p.Helper()
	quoted := testbed.Must(json.Marshal(note))(p)
	return p.read("POST", "reports", fmt.Sprintf(`{"stop":%q,"receipt":%q,"button":%q,"at_ms":%d,"note":%s}`, s.Name, s.Receipt, button, int64(at), quoted))
}

// after waits until the run's clock is past a time.
func (p phone) after(at plans.Time) (now plans.Time) {
	testbed.Eventually(p, "time passes", func() bool {
		now = p.day().Now
		return now > at
	})
	return now
}

func (p phone) amend(a plans.Amendment) {
	a.Force = true
	testbed.Must(p.office.Amend(p.Context(), "r", client.AmendRequest{Amendment: a}))(p)
}

func (p phone) facts() plans.Times { return testbed.Must(p.office.Inspect(p.Context(), "r"))(p).Facts }

func (p phone) records(kind dispatch.RecordType) []client.Record {
	all := testbed.Must(p.office.Records(p.Context(), "r", "", 0))(p).Records
	return slices.DeleteFunc(all, func(r client.Record) bool { return r.Type != kind })
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestThePageShowsWhereToGo(t *testing.T) {
	d := newPhone(t).day()
	equal(t, "the day", fmt.Sprint(d.Truck, ": ", d.names()), "north: mill bakery hotel")
	mill, bakery := d.Stops[0], d.Stops[1]
	equal(t, "the orders", [3]bool{mill.Sent, mill.Arrived, bakery.Sent}, [3]bool{true, false, false})
	equal(t, "the address", mill.Address, "1 Mill Lane")
	equal(t, "the address of a stop with no data", bakery.Address, "")
	equal(t, "the number to dial", mill.Dial, "+49301234")
	equal(t, "the navigation", mill.Navigation, "https://www.google.com/maps/dir/?api=1&destination=52.53%2C13.4")
	if mill.Window == "" || bakery.Window != "" || mill.ETA == "" || mill.Late != "" || mill.Owed >= bakery.Owed {
		t.Errorf("the times are %+v and %+v", mill, bakery)
	}
}

func TestADriverWorksThroughADay(t *testing.T) {
	p := newPhone(t)
	d := p.day()
	d = p.press(d.Stops[0], "arrived", d.Now, "")
	equal(t, "being at the mill", d.Stops[0].Arrived && d.Stops[0].Begun, true)
	d = p.press(d.Stops[0], "done", d.Now, "")
	equal(t, "the stops after the mill", d.names(), "bakery hotel")
	d = p.press(d.Stops[0], "done", d.Now, "") // The driver forgot to press Arrived.
	d = p.press(d.Stops[0], "failed", d.Now, "shut")
	equal(t, "the end of the route", fmt.Sprint(d.Served, d.Stops, d.Over, d.Refusal), "3 [] false")

	var reports []string
	for _, r := range p.records(dispatch.TypeReport) {
		reports = append(reports, strings.TrimSpace(fmt.Sprint(r.Event, " ", r.Outcome, " ", r.Note)))
	}
	equal(t, "the reports", strings.Join(reports, ", "), "mill.arrive, mill.done, bakery.done, hotel.done failed shut")
	testbed.Must(p.office.Cancel(t.Context(), "r"))(t)
	equal(t, "being over", p.day().Over, true)
}

func TestAReportKeepsItsTimeAndCountsOnce(t *testing.T) {
	p := newPhone(t)
	mill, arrived := p.day().Stops[0], p.after(0)
	p.after(arrived)
	for _, at := range []plans.Time{arrived, arrived, arrived + 1} {
		equal(t, "the refusal", p.press(mill, "arrived", at, "").Refusal, "")
	}
	equal(t, "the arrival", p.facts()["mill.arrive"], arrived)
	// A phone whose clock is ahead cannot report the future.
	if now := p.press(mill, "done", plans.Hour, "").Now; p.facts()["mill.done"] > now {
		t.Errorf("at %v the mill is done at %v", now, p.facts()["mill.done"])
	}
	equal(t, "the reports", len(p.records(dispatch.TypeReport)), 2)
}

func TestRunningLateMovesTheETA(t *testing.T) {
	p := newPhone(t)
	d := p.press(p.day().Stops[0], "late", 90*plans.Minute, "")
	equal(t, "the mill", fmt.Sprint(d.Stops[0].Owed, d.Stops[0].Arrived, d.Stops[0].Late != ""), "1h30m false true")
	p.press(d.Stops[0], "late", 0, "") // This one has waited in the phone until its time was past.
	equal(t, "the expected times", len(p.records(dispatch.TypeExpect)), 1)
}

func TestAStopServedOutOfSignalComesBack(t *testing.T) {
	p := newPhone(t)
	hotel := p.day().Stops[2]
	p.amend(plans.Amendment{MoveStops: []plans.StopMove{{Stop: "hotel", Truck: "south"}}})
	d := p.day()
	equal(t, "the stops", d.names(), "mill bakery")
	equal(t, "the refusal with no receipt", p.press(stop{Name: "hotel"}, "done", d.Now, "").Refusal, "hotel is no longer your stop.")
	equal(t, "the refusal with another stop's receipt", p.press(stop{Name: "hotel", Receipt: d.Stops[0].Receipt}, "done", d.Now, "").Refusal,
		"A report on hotel from another day was dropped.")
	equal(t, "the reports so far", len(p.records(dispatch.TypeReport)), 0)

	equal(t, "the refusal", p.press(hotel, "done", d.Now, "").Refusal, "")
	report := p.records(dispatch.TypeReport)[0]
	equal(t, "the report", fmt.Sprint(report.Event, " by ", report.Agent), "hotel.done by north")
}

func TestTheOfficeHearsOfAStopThatCannotComeBack(t *testing.T) {
	p := newPhone(t)
	d := p.day()
	p.amend(plans.Amendment{RemoveTrucks: []plans.Agent{"north"}})
	for range 2 {
		answer := p.press(d.Stops[1], "failed", d.Now, "")
		equal(t, "the refusal", answer.Refusal, "bakery is no longer your stop. The office has your report.")
		equal(t, "being taken off", answer.Removed, true)
	}
	claims := slices.DeleteFunc(p.records(dispatch.TypeFire), func(r client.Record) bool { return r.Event != "north was at bakery" })
	if len(claims) != 1 {
		t.Fatalf("the claims are %v", claims)
	}
	var data struct {
		Claim struct {
			Truck, Stop string
			At          plans.Time `json:"at_ms"`
			Failed      bool
		}
	}
	equal(t, "the error", json.Unmarshal(claims[0].Data, &data), nil)
	equal(t, "the claim", fmt.Sprint(data.Claim), fmt.Sprintf("{north bakery %v true}", d.Now))
}

// The phone sends a report again after any status but 200 and 410, so a bad one must get 200.
func TestAReportThatCanNeverBeTakenIsAnsweredInWords(t *testing.T) {
	p := newPhone(t)
	d := p.day()
	for _, body := range []string{"", "{", `{"stop":"mill","button":"dance"}`, `{"stop":"mill","button":"failed","note":"` + strings.Repeat("x", 9<<10) + `"}`} {
		equal(t, "the refusal", p.read("POST", "reports", body).Refusal, "The report could not be read.")
	}
	equal(t, "the refusal of a long note", p.press(d.Stops[0], "failed", d.Now, strings.Repeat("x", 5<<10)).Refusal, "Your report on mill was not taken. Tell the office.")
	testbed.Must(p.office.Cancel(t.Context(), "r"))(t)
	equal(t, "the refusal after the end", p.press(d.Stops[0], "done", d.Now, "").Refusal, "The day was closed before your report on mill came. Tell the office.")
	equal(t, "the reports", len(p.records(dispatch.TypeReport)), 0)
}

func TestUsersTextStaysText(t *testing.T) {
	p := newPhone(t)
	text, header := p.send(http.StatusOK, "GET", "day", "")
	if strings.Contains(text, "<") || header.Get("Content-Type") != "application/json" || header.Get("X-Content-Type-Options") != "nosniff" {
		t.Errorf("a browser could take this for a page: %v %s", header, text)
	}
	d := p.day()
	equal(t, "the note", strings.HasSuffix(strings.Join(d.Stops[0].Notes, ""), markup), true)
	p.press(d.Stops[0], "failed", d.Now, markup)
	equal(t, "the driver's note", p.records(dispatch.TypeReport)[0].Note, markup)

	page, header := p.send(http.StatusOK, "GET", "", "")
	equal(t, "a stop in the page itself", strings.Contains(page, "mill"), false)
	equal(t, "the policy", strings.HasPrefix(header.Get("Content-Security-Policy"), "default-src 'none'; script-src 'self';"), true)
	files := regexp.MustCompile(`(?:href|src)="([a-z]+\.[a-z]+)"`).FindAllStringSubmatch(page, -1)
	equal(t, "the page's having files", len(files) >= 3, true)
	for _, file := range files {
		script, _ := p.send(http.StatusOK, "GET", file[1], "")
		equal(t, "markup made by "+file[1], regexp.MustCompile(`(inner|outer|Adjacent)HTML|document\.write`).MatchString(script), false)
	}
}

// unreachable fails as a daemon does whose journal is away.
type unreachable struct{ driver.Backend }

func (unreachable) Check(context.Context, driver.Link) (time.Time, error) {
	return time.Time{}, errors.New("the stream of the truck south is away")
}

func TestOnlyAnInvalidLinkMakesThePhoneGiveUp(t *testing.T) {
	p := newPhone(t)
	p.link = strings.TrimSuffix(p.link, "/") + "x/"
	p.send(http.StatusOK, "GET", "", "") // The page must load, to say so.
	p.send(http.StatusGone, "GET", "day", "")
	p.send(http.StatusGone, "POST", "reports", `{"stop":"mill","button":"done"}`)
	equal(t, "the reports", len(p.records(dispatch.TypeReport)), 0)

	server := httptest.NewServer(driver.Handler(unreachable{}))
	defer server.Close()
	p.link = server.URL + "/drive/r/north/signature/"
	p.send(http.StatusServiceUnavailable, "POST", "reports", `{"stop":"mill","button":"done"}`)
}
