package daemon

import (
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

const twoVans = `
unit: m
handover: true
open_until: 300
travel:
  places: [depot, a, b, secret, other]
  speed_kmh: 20
  coordinates: {depot: [52.5, 13.4], a: [52.53, 13.4], b: [52.56, 13.4], secret: [52.47, 13.4], other: [52.44, 13.4]}
tours:
  - truck: north
    from: depot
    stops: [{name: a, service: 5, data: {street: 1 Mill Lane, note: side door}}, {name: b, service: 5, window: [0, 30]}]
  - truck: south
    from: depot
    stops: [{name: secret, service: 5}, {name: other, service: 5}]
`

func vansAt(t *testing.T) (*world, string) {
	t.Parallel()
	w := newWorld(t)
	d := w.serve(withToken)
	w.start("r", twoVans)
	return w, d.HTTPURL()
}

func holds(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(html.UnescapeString(text), part) {
			t.Fatalf("there is no %q in: %s", part, strings.Fields(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(text, " ")))
		}
	}
}

func TestALinkGivesOneTruckUntilItIsRevoked(t *testing.T) {
	w, site := vansAt(t)
	linkOf := func(query string) string {
		var link struct{ URL string }
		equal(t, "the error", json.Unmarshal([]byte(w.call(200, "POST", site+"/api/runs/r/agents/north/link"+query, "").text), &link), nil)
		return link.URL
	}
	ask := func(status int, method, address, body string) string {
		t.Helper()
		text := w.call(status, method, address, body, "Authorization", "").text
		if strings.Contains(text, "south") || strings.Contains(text, "secret") || strings.Contains(text, "other") {
			t.Errorf("%s tells of the other truck: %s", address, text)
		}
		return text
	}
	link := linkOf("")
	equal(t, "the link when asked again", linkOf(""), link)
	holds(t, ask(200, "GET", strings.Replace(link, site, w.serve(withToken).HTTPURL(), 1)+"day", ""), "1 Mill Lane", "side door", "destination=52.53%2C13.4")
	ask(http.StatusGone, "GET", strings.Replace(link, "/north/", "/south/", 1)+"day", "")
	ask(http.StatusGone, "GET", link[:len(link)-2]+"/day", "")
	holds(t, ask(200, "POST", link+"reports", `{"stop":"secre","button":"done"}`), "no longer your stop")

	// A report keeps its time, and counts once even if the phone's clock is ahead.
	w.setClock("20m")
	for _, clock := range []string{"20m", "22m"} {
		w.setClock(clock)
		ask(200, "POST", link+"reports", `{"stop":"a","button":"arrived","at_ms":600000}`)
		ask(200, "POST", link+"reports", `{"stop":"a","button":"failed","note":"shut","at_ms":1260000}`)
	}
	var reports []string
	for _, record := range testbed.Must(w.Records(w.ctx, "r", "north", 0))(t).Records {
		if record.Type == "report" {
			reports = append(reports, gist(record)+record.Note)
		}
	}
	equal(t, "the reports", fmt.Sprint(reports), "[report a.arrive 10m report a.done 20mshut]")

	w.call(204, "DELETE", site+"/api/runs/r/agents/north/link", "")
	ask(http.StatusGone, "GET", link+"day", "")
	brief := linkOf("?valid_for=2s")
	ask(http.StatusGone, "POST", link+"reports", `{"stop":"b","button":"done"}`)
	testbed.Eventually(t, "the link expires", func() bool {
		status, _ := testbed.Get(t, brief+"day")
		return status == http.StatusGone
	})
}

func TestAStopServedOutOfSignalComesBackToItsTruck(t *testing.T) {
	w, site := vansAt(t)
	var link struct{ URL string }
	var day struct{ Stops []struct{ Receipt string } }
	equal(t, "the error", json.Unmarshal([]byte(w.call(200, "POST", site+"/api/runs/r/agents/north/link", "").text), &link), nil)
	equal(t, "the error", json.Unmarshal([]byte(w.call(200, "GET", link.URL+"day", "").text), &day), nil)
	w.call(200, "POST", site+"/api/runs/r/amendments", `{"amendment":{"move_stops":[{"stop":"b","truck":"south"}],"force":true}}`)
	w.setClock("30m")
	holds(t, w.call(200, "POST", link.URL+"reports", `{"stop":"b","button":"done","at_ms":1500000}`).text, "no longer your stop")
	holds(t, w.call(200, "POST", link.URL+"reports", `{"stop":"other","button":"done","receipt":"`+day.Stops[1].Receipt+`"}`).text, "dropped")
	w.call(200, "POST", link.URL+"reports", `{"stop":"b","button":"done","at_ms":1500000,"receipt":"`+day.Stops[1].Receipt+`"}`)
	equal(t, "when b was done", testbed.Must(w.Inspect(w.ctx, "r"))(t).Facts["b.done"], 25*plans.Minute)
	equal(t, "the other's stops", len(testbed.Must(w.CompactPlan(w.ctx, "r"))(t).Tours[1].Stops), 2)
}

var hiddenField = regexp.MustCompile(`type="hidden" name="([^"]*)" value="([^"]*)"`)

// change previews a form, and confirms it twice.
func (w *world) change(site, form, effect string) {
	w.t.Helper()
	awaitAdvice := func() {
		testbed.Eventually(w.t, "advice is out", func() bool {
			seen := testbed.Must(w.Inspect(w.ctx, "r"))(w.t)
			return seen.Advice != nil && seen.Advice.AsOf == seen.Status.LastSeq
		})
	}
	awaitAdvice()
	before := w.status("r").LastSeq
	page := w.call(200, "GET", site+"/runs/r/change?check=1&"+form, "").text
	holds(w.t, page, effect)
	equal(w.t, "the last seq after a preview", w.status("r").LastSeq, before)
	confirmed := url.Values{}
	for _, field := range hiddenField.FindAllStringSubmatch(page[strings.Index(page, `id="effect"`):], -1) {
		confirmed.Set(field[1], html.UnescapeString(field[2]))
	}
	confirm := func() int {
		w.call(303, "POST", site+"/runs/r/change", confirmed.Encode(), "Content-Type", "application/x-www-form-urlencoded")
		return int(w.status("r").LastSeq)
	}
	first := confirm()
	equal(w.t, "the last seq after confirming "+form+" again", confirm(), first)
	awaitAdvice()
}

func TestEachChangeShowsItsEffectAndIsMadeOnce(t *testing.T) {
	w, site := vansAt(t)
	for _, c := range []struct{ form, effect, afterwards string }{
		{"do=hold&stop=b&until=40", "0 now, 1 after", "20m late"},
		{"do=lift&stop=b", "1 now, 0 after", "ETA 25m"},
		{"do=hold&stop=b&until=40", "0 now, 1 after", "held until 40m"},
		{"do=window&stop=b&until=1h", "1 now, 0 after", "Every stop ahead is expected in time"},
		{"do=report&stop=a&what=late&at=55", "0 now, 1 after", "10m late"},
		{"do=window&stop=b&until=2h", "1 now, 0 after", "Every stop ahead is expected in time"},
		{"do=add&name=rush&place=52,57,+13,4&service=5&address=Elm+Road", "north, ETA", "0 of 5"},
		{"do=move&stop=other&truck=north", "south, ETA 25m", "0 of 4"},
		{"do=cancel&stop=rush", "not served", "0 of 3"},
		{"do=spare&name=reserve", "No ETA moves", "spare"},
		{"do=report&stop=a&what=late&at=50", "north, ETA 50m", "to a, ETA 50m"},
		{"do=report&stop=a&what=failed&note=shut", "not served", "The driver says: shut"},
		{"do=retry&stop=a&from=100", "a again", "0 of 5"},
		{"do=remove&truck=south", "south, ETA", "taken off"},
	} {
		w.change(site, c.form, c.effect)
		holds(t, w.call(200, "GET", site+"/runs/r", "").text, c.afterwards)
	}
	holds(t, w.call(422, "GET", site+"/runs/r/change?check=1&do=window&stop=b&from=2h&until=1h", "").text, "closes before it opens")
	holds(t, w.call(200, "GET", site+"/runs/r/change?do=window&stop=b", "").text, `name="until" value="2h"`)
	holds(t, w.call(422, "GET", site+"/runs/r/change?check=1&do=add&name=x&service=5&place=13.4,52.5", "").text, "Latitude comes first")
	holds(t, w.call(422, "GET", site+"/runs/r/change?check=1&do=add&name=x&service=5&place=Elm+Road", "").text, "Addresses are not looked up")
	equal(t, "the added stop's events", len(testbed.Must(w.CompactPlan(w.ctx, "r"))(t).Events), 5*eventsOfAStop)
}

const ladenVan = `
unit: m
open_until: 300
travel: {places: [depot, a, b, c, d], speed_kmh: 20, coordinates: {depot: [52.5, 13.4], a: [52.51, 13.4], b: [52.52, 13.4], c: [52.53, 13.4], d: [52.54, 13.4]}}
tours:
  - truck: north
    from: depot
    capacity: 9
    stops: [{name: a, pickup: 1}, {name: b, delivery: 2}, {name: c, delivery: 1, picked_up_at: a}, {name: d}]
`

func TestASpareTakesOverARouteWithItsGoods(t *testing.T) {
	for name, forms := range map[string][][2]string{
		"at once":    {{"do=remove&truck=north&to=Van-7", "Van-7, ETA"}},
		"afterwards": {{"do=remove&truck=north", "Left with no truck: 3"}, {"do=moveall&truck=Van-7", "Van-7, ETA"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t)
			site := w.serve(withToken).HTTPURL()
			w.start("r", ladenVan)
			w.change(site, "do=report&stop=a&what=done", "served")
			w.change(site, "do=spare&name=Van+7", "No ETA moves")
			for _, form := range forms {
				w.change(site, form[0], form[1])
			}
			plan, taken := testbed.Must(w.CompactPlan(w.ctx, "r"))(t), []string{}
			for _, stop := range plan.Tours[1].Stops {
				taken = append(taken, fmt.Sprint(stop.Name, stop.Delivery))
			}
			slices.Sort(taken)
			equal(t, "the spare's stops", strings.Join(taken, ", "), "b (reloaded)[2], c (reloaded)[1], d[]")
			equal(t, "the stops with no truck", len(plan.Orders), 0)
			w.change(site, "do=report&stop=a&what=failed", "No ETA moves")
			holds(t, w.call(200, "GET", site+"/runs/r", "").text, "Try again")
		})
	}
}

func TestTheOfficeHearsOfAStopServedByATruckThatWasTakenOff(t *testing.T) {
	w, site := vansAt(t)
	var link struct{ URL string }
	var day struct{ Stops []struct{ Receipt string } }
	equal(t, "the error", json.Unmarshal([]byte(w.call(200, "POST", site+"/api/runs/r/agents/north/link", "").text), &link), nil)
	equal(t, "the error", json.Unmarshal([]byte(w.call(200, "GET", link.URL+"day", "").text), &day), nil)
	w.change(site, "do=remove&truck=north", "south, ETA")
	w.setClock("9m")
	for range 2 {
		holds(t, w.call(200, "POST", link.URL+"reports", `{"stop":"b","button":"done","at_ms":480000,"receipt":"`+day.Stops[1].Receipt+`"}`).text, "The office has your report")
	}
	holds(t, w.call(200, "GET", site+"/runs/r", "").text, "north says that it served b at 8m", "still to be served")
	equal(t, "when the claim went out", testbed.Must(w.Inspect(w.ctx, "r"))(t).Facts["north was at b"], 9*plans.Minute)
	equal(t, "the amendments", w.status("r").Amendments, 2)
}

func TestASilentTruckPutsItsRunAtRisk(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	site := w.serve(withToken).HTTPURL()
	w.start("r", strings.NewReplacer("[0, 30]", "[0, 44]", "handover: true", "").Replace(twoVans))
	w.setClock("21m")
	testbed.Eventually(t, "the run is at risk", func() bool { return w.status("r").Trouble == "north is expected to be late at b." })
	holds(t, w.call(200, "GET", site+"/runs/r", "").text, "badge at-risk", "11m overdue", "report overdue")
}
