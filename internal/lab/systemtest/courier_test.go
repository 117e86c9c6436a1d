//go:build unix && browser

package systemtest

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
	"github.com/nats-io/nats.go"
	"github.com/xuri/excelize/v2"

	"github.com/dispatcher/dispatcher/client"
	"github.com/dispatcher/dispatcher/dispatch"
	"github.com/dispatcher/dispatcher/internal/lab/browser"
	"github.com/dispatcher/dispatcher/internal/lab/testbed"
	"github.com/dispatcher/dispatcher/plans"
)

func courierWorkbook(t *testing.T) string {
	book, path := excelize.NewFile(), filepath.Join(t.TempDir(), "monday.xlsx")
	for i, row := range [][]any{
		{"Driver Name", "Customer Name", "Type", "Address", "Time Window From", "Deliver By", "Service (min)", "Latitude", "Longitude", "Phone", "Notes"},
		{"van1", "Depot", "Warehouse", "1 Dock Road", "08:00", "17:00", nil, 52.501, 13.453},
		{"van1", "Bakery", nil, "12 Mill Lane", "08:00", "09:00", 5, 52.516, 13.454, "030 555 0101", "Ring at the side door"},
		{"van1", "School", nil, "3 Park Row", "08:00", "08:08", 5, 52.533, 13.426, "030 555 0102"},
		{"van1", "Clinic", nil, "40 High Street", "08:00", "12:00", 5, 52.526, 13.378},
		{"van2", "Depot", "Warehouse", "1 Dock Road", "08:20", "17:00", nil, 52.501, 13.453},
		{"van2", "Market", nil, "2 Market Square", "08:00", "12:00", 5, 52.495, 13.422},
		{"van2", "Hotel", nil, "77 Station Road", "08:00", "12:00", 5, 52.504, 13.382},
	} {
		succeed(t, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row))
	}
	succeed(t, book.SaveAs(path))
	return path
}

func textOf(id string) string { return fmt.Sprintf("document.getElementById(%q)?.textContent", id) }

func TestBrowserWorksADayFromAWorkbook(t *testing.T) {
	const token = "a-token-for-the-test"
	at := testbed.Start(t, nil, buildDispatcher(t), "serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--http-token", token, "--quiet").Serving(t)
	office, phone := browser.NewTab(t, at.HTTP), browser.NewTab(t, at.HTTP)
	show := func(tab browser.Tab, name string) {
		t.Helper()
		tab.FitsAPhone()
		tab.Photograph(name)
	}

	office.Open("/")
	office.Fill("token", token+"\r")
	office.Press(`a[href="new"]`)
	office.Await(`document.querySelector("[name=zone]")?.value`)
	office.Choose("file", courierWorkbook(t))
	office.Press("#upload summary")
	office.Await(`(["now", "keep", "handover"].map((name) => document.querySelector("[name=" + name + "]").click()))`)
	office.Fill("run", "monday\r")
	office.Await(textOf("preview") + `.includes("5 stops on 2 trucks") && ` + textOf("start") + ` === "Start anyway"`)
	show(office, "upload")
	office.Press("#start")

	// The school cannot be reached in time, and agrees to a later one.
	office.Await(textOf("late") + ` === "1" && /School.*3 Park Row.*ETA.*m late/s.test(` + textOf("decisions") + `) && document.querySelectorAll(".map .van").length === 2`)
	show(office, "board")
	office.Press(`[aria-label="New window: School"]`)
	office.Fill("until", "11:00\r")
	office.Await(textOf("effect") + `?.includes("1 now, 0 after")`)
	show(office, "effect")
	office.Press("#confirm")
	office.Await(textOf("late") + ` === "0"`)

	office.Press(`#trucks a[href$="truck=van1"]`)
	office.Await(textOf("sheet"))
	show(office, "truck")
	office.Press(`[aria-label="Driver's link of van1"]`)
	office.Press("#create")
	link := office.Text(textOf("link"))
	show(office, "link")

	phone.Open(strings.TrimPrefix(link, at.HTTP))
	phone.Await(textOf("name") + ` === "Bakery" && ` + textOf("address") + ` === "12 Mill Lane" && ` + textOf("notes") + `.includes("side door")`)
	phone.Await(`!/Market|Hotel|van2/.test(document.documentElement.outerHTML)`)
	_, err := chromedp.Run(phone.Context, chromedp.Evaluate[bool]("navigator.serviceWorker.ready.then(() => true)", chromedp.EvalAwaitPromise))
	succeed(t, err)
	show(phone, "driver")
	serve := func(stop string) {
		t.Helper()
		phone.Await(textOf("name") + ` === "` + stop + `"`)
		phone.Press("#arrived")
		phone.Press("#done")
	}
	signal := func(on bool) {
		all := []*network.Conditions{{Offline: !on, DownloadThroughput: -1, UploadThroughput: -1}}
		_, err := chromedp.Call(phone.Context, network.EmulateNetworkConditionsByRule, network.EmulateNetworkConditionsByRuleParams{
			MatchedNetworkConditions: all, EmulateOfflineServiceWorker: new(!on),
		})
		succeed(t, err)
	}

	signal(false)
	serve("Bakery")
	phone.Do(chromedp.Reload())
	serve("School")
	phone.Await(textOf("signal") + ` === "No signal. 4 reports kept to send"`)
	show(phone, "driver-offline")

	office.Open("/runs/monday?truck=van2")
	office.Press(`[aria-label="Take off: van2"]`)
	office.Press("#check")
	office.Await(`/Hotel.*van2, ETA.*van1, ETA/s.test(` + textOf("effect") + `)`)
	show(office, "breakdown")
	office.Press("#confirm")
	office.Await(textOf("trucks") + `?.includes("taken off")`)

	signal(true)
	phone.Await(textOf("signal") + ` === "All sent"`)
	for range 3 {
		stop := phone.Text(textOf("name"))
		serve(stop)
		phone.Await(textOf("signal") + ` === "All sent" && ` + textOf("name") + ` !== "` + stop + `"`)
	}
	phone.Await(textOf("order") + ` === "The day is over."`)
	office.Await(textOf("done") + ` === "5 of 5" && document.querySelector(".title .finished")`)
	show(office, "finished")

	conn := testbed.Must(nats.Connect(at.NATS))(t)
	defer conn.Close()
	reports, breakdown := plans.Times{}, plans.Time(0)
	for _, record := range testbed.Must(client.New(conn).Records(t.Context(), "monday", "", 0))(t).Records {
		if _, twice := reports[record.Event]; record.Type == dispatch.TypeReport {
			if reports[record.Event] = record.At; twice {
				t.Errorf("%s is reported twice", record.Event)
			}
		} else if record.Amendment != nil && len(record.Amendment.RemoveTrucks) > 0 {
			breakdown = record.At
		}
	}
	if len(reports) != 10 || reports["Bakery.done"] >= reports["School.arrive"] || reports["School.done"] >= breakdown {
		t.Errorf("the reports are %v, and the breakdown was at %v", reports, breakdown)
	}
}
