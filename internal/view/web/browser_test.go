//go:build browser

package web_test

import (
	"errors"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/dispatcher/dispatcher/internal/lab/browser"
	"github.com/dispatcher/dispatcher/plans"
)

func TestBrowserFollowsARun(t *testing.T) {
	truck := example(t, "three-deliveries-reported")
	slow := plans.Times{"A_out": 245 * plans.Minute}
	s, server := serve(t,
		runUntil(t, "monday", truck, 30*plans.Minute, slow),
		runUntil(t, "north", fleet(t, 2, 5), 95*plans.Minute, nil),
		runUntil(t, "south", fleet(t, 6, 8), 170*plans.Minute, plans.Times{"job11.arrive": 85 * plans.Minute}),
		runUntil(t, "sunday", truck, 24*plans.Hour, nil))
	b := browser.NewTab(t, server.URL)
	b.Open("/")
	b.Await(`document.querySelector(".runs a").textContent === "south"`)
	b.Photograph("list")
	b.Press(`a[href="runs/monday"]`)
	b.Await(`document.querySelector("#now").textContent === "30m" && document.querySelector(".hole")`)
	b.Photograph("truck")

	// What the operator has in hand outlasts an update.
	b.Fill("find", "")
	s.put(runUntil(t, "monday", truck, 310*plans.Minute, slow))
	b.Await(`document.querySelector("#progress").textContent === "2 of 6 events"`)
	b.Await(`document.querySelector(".alarm").checkVisibility() && document.querySelector(".notices .violation")`)
	b.Await(`document.activeElement.type === "search"`)
	b.Photograph("violated")

	s.failWith(errors.New("away"))
	b.Await(`document.body.dataset.connection === "lost" && document.querySelector("#now")`)
	s.failWith(nil)
	b.Await(`document.body.dataset.connection === "live"`)

	for _, id := range []string{"north", "south", "sunday"} {
		b.Open("/runs/" + id)
		b.Photograph(id)
	}
}

func TestBrowserFindsOneOfAThousandStops(t *testing.T) {
	plan, delays := fleet(t, 100, 10), plans.Times{"job23.arrive": 90 * plans.Minute}
	s, server := serve(t, runUntil(t, "fleet", plan, 3*plans.Hour, delays))
	b := browser.NewTab(t, server.URL)
	b.Open("/runs/fleet")
	b.Await(`document.querySelectorAll(".row").length === 100 && document.querySelector(".label").textContent === "truck3"`)
	s.put(runUntil(t, "fleet", plan, 200*plans.Minute, delays))
	b.Await(`document.querySelector("#now").textContent === "10:20"`)
	b.Photograph("thousand")

	b.Fill("find", "job777")
	b.Await(`[...document.querySelectorAll(".label")].map(label => label.textContent).join() === "truck78,job777"`)

	b.Open("/runs/fleet?span=4h")
	b.Press(`svg a[href$="truck=truck3"]`)
	b.Await(`document.querySelectorAll(".row.stop").length === 10 && document.querySelector(".row .late")`)
	b.Photograph("one-truck")
}

// refreshed makes the page refresh, and resolves once the change is on screen.
const refreshed = `new Promise((resolve) => {
	new MutationObserver((_, observer) => {
		observer.disconnect();
		requestAnimationFrame(() => setTimeout(resolve, 0, true));
	}).observe(document.querySelector("main"), { subtree: true, characterData: true });
	document.dispatchEvent(new Event("visibilitychange"));
})`

func BenchmarkBrowserRefreshOfAThousandStops(b *testing.B) {
	run := runUntil(b, "fleet", fleet(b, 100, 10), 3*plans.Hour, nil)
	s, server := serve(b, run)
	page := browser.NewTab(b, server.URL)
	page.Open("/runs/fleet")
	for b.Loop() {
		run.Now += plans.Second
		s.put(run)
		_, err := chromedp.Run(page.Context, chromedp.Evaluate[bool](refreshed, chromedp.EvalAwaitPromise))
		check(b, err)
	}
}

func TestBrowserShowsMarkupAsText(t *testing.T) {
	run := hostile()
	s, server := serve(t, run)
	b := browser.NewTab(t, server.URL)
	b.Open("/runs/hostile")
	run.Now = plans.Minute
	s.put(run)
	b.Await(`document.querySelector("#now").textContent === "1m"`)
	b.Await(`document.querySelector(".label").textContent.startsWith("<img src=x")`)
	b.Await(`!document.querySelector("main img, main script") && document.title.includes("hostile")`)
}

// contrast is true if all text has the contrast of 4.5 to 1 that WCAG asks for.
const contrast = `(() => {
	const luminance = (color) => {
		const scale = color.startsWith("color(") ? 1 : 255;
		const [r, g, b] = color.match(/[\d.]+/g).map((c) => c / scale).map((c) => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4);
		return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
	};
	const ground = (e) => ((c) => c === "rgba(0, 0, 0, 0)" ? ground(e.parentElement) : c)(getComputedStyle(e).backgroundColor);
	return [...document.querySelectorAll("text, h1, h2, dt, dd, td, th, p, a, .badge")].every((e) => {
		const ratio = luminance(getComputedStyle(e)[e.tagName === "text" ? "fill" : "color"]) / luminance(ground(e));
		return Math.max(ratio, 1 / ratio) >= 4.5;
	});
})()`

func TestBrowserContrast(t *testing.T) {
	_, server := serve(t, runUntil(t, "south", fleet(t, 2, 5), 170*plans.Minute, plans.Times{"job3.arrive": 85 * plans.Minute}))
	b := browser.NewTab(t, server.URL)
	for scheme, paper := range map[string]string{"light": "rgb(255, 255, 255)", "dark": "rgb(23, 28, 37)"} {
		b.Scheme(scheme)
		for _, path := range []string{"/", "/runs/south"} {
			b.Open(path)
			b.Await(`getComputedStyle(document.querySelector("header")).backgroundColor === "` + paper + `"`)
			b.Await(contrast)
		}
	}
}
