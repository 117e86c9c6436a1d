//go:build browser

package web_test

import (
	"context"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/dispatcher/dispatcher/plans"
)

var screenshots = flag.String("screenshots", "", "keep pictures of the pages in this `folder`")

// tab is a page in Chromium. Its test fails if it throws or asks another host for anything.
type tab struct {
	t      testing.TB
	ctx    context.Context
	origin string
}

func newTab(t testing.TB, origin string) tab {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU, chromedp.WindowSize(1280, 800),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, stopBrowser := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	ctx, cancel := context.WithTimeout(ctx, 3*time.Minute)
	var mu sync.Mutex
	var faults []string
	t.Cleanup(func() {
		cancel()
		closeTab()
		stopBrowser()
		mu.Lock()
		defer mu.Unlock()
		for _, fault := range faults {
			t.Error(fault)
		}
	})
	check(t, chromedp.Listen(ctx, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch event := event.(type) {
		case *network.EventRequestWillBeSent:
			if !strings.HasPrefix(event.Request.URL, origin+"/") {
				faults = append(faults, "a request to "+event.Request.URL)
			}
		case *runtime.EventExceptionThrown:
			faults = append(faults, "an exception: "+event.ExceptionDetails.Text)
		}
	}))
	return tab{t, ctx, origin}
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	check(b.t, chromedp.Do(b.ctx, steps...))
}

func (b tab) open(path string) {
	b.t.Helper()
	b.do(chromedp.Navigate(b.origin + path))
	b.await(`document.body.dataset.connection === "live"`)
}

// await waits for a JavaScript condition, also across a navigation.
func (b tab) await(condition string) {
	b.t.Helper()
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(50 * time.Millisecond) {
		holds, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+condition+")"))
		if holds {
			return
		}
		if time.Now().After(deadline) {
			b.t.Fatalf("never true: %s (%v)", condition, err)
		}
	}
}

func (b tab) scheme(name string) {
	b.t.Helper()
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: name}}
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
	check(b.t, err)
}

// photograph keeps the page in light and dark, if pictures were asked for.
func (b tab) photograph(name string) {
	b.t.Helper()
	if *screenshots == "" {
		return
	}
	b.do(chromedp.EmulateViewport(1280, 800))
	for _, scheme := range []string{"dark", "light"} {
		b.scheme(scheme)
		picture, err := chromedp.Run(b.ctx, chromedp.CaptureScreenshot())
		check(b.t, err)
		check(b.t, os.WriteFile(filepath.Join(*screenshots, name+"-"+scheme+".png"), picture, 0o666))
	}
}

func TestBrowserFollowsARun(t *testing.T) {
	truck := example(t, "three-deliveries-reported")
	slow := plans.Times{"A_out": 245 * plans.Minute}
	s, server := serve(t,
		runUntil(t, "monday", truck, 30*plans.Minute, slow),
		runUntil(t, "north", fleet(t, 2, 5), 95*plans.Minute, nil),
		runUntil(t, "south", fleet(t, 6, 8), 170*plans.Minute, plans.Times{"job11.arrive": 85 * plans.Minute}),
		runUntil(t, "sunday", truck, 24*plans.Hour, nil))
	b := newTab(t, server.URL)
	b.open("/")
	b.await(`document.querySelector(".runs a").textContent === "south"`)
	b.photograph("list")
	b.do(chromedp.Click(chromedp.CSS(`a[href="runs/monday"]`)))
	b.await(`document.querySelector("#now").textContent === "30m" && document.querySelector(".hole")`)
	b.photograph("truck")

	// What the operator has in hand outlasts an update.
	b.do(chromedp.Focus(chromedp.CSS("input[type=search]")))
	s.put(runUntil(t, "monday", truck, 310*plans.Minute, slow))
	b.await(`document.querySelector("#progress").textContent === "2 of 6 events"`)
	b.await(`document.querySelector(".alarm").checkVisibility() && document.querySelector(".notices .violation")`)
	b.await(`document.activeElement.type === "search"`)
	b.photograph("violated")

	s.failWith(errors.New("away"))
	b.await(`document.body.dataset.connection === "lost" && document.querySelector("#now")`)
	s.failWith(nil)
	b.await(`document.body.dataset.connection === "live"`)

	for _, id := range []string{"north", "south", "sunday"} {
		b.open("/runs/" + id)
		b.photograph(id)
	}
}

func TestBrowserFindsOneOfAThousandStops(t *testing.T) {
	plan, delays := fleet(t, 100, 10), plans.Times{"job23.arrive": 90 * plans.Minute}
	s, server := serve(t, runUntil(t, "fleet", plan, 3*plans.Hour, delays))
	b := newTab(t, server.URL)
	b.open("/runs/fleet")
	b.await(`document.querySelectorAll(".row").length === 100 && document.querySelector(".label").textContent === "truck3"`)
	s.put(runUntil(t, "fleet", plan, 200*plans.Minute, delays))
	b.await(`document.querySelector("#now").textContent === "10:20"`)
	b.photograph("thousand")

	b.do(chromedp.SendKeys(chromedp.CSS("input[type=search]"), "job777"))
	b.await(`[...document.querySelectorAll(".label")].map(label => label.textContent).join() === "truck78,job777"`)

	b.open("/runs/fleet?span=4h")
	b.do(chromedp.Click(chromedp.CSS(`a[href$="truck=truck3"] text`)))
	b.await(`document.querySelectorAll(".row.stop").length === 10 && document.querySelector(".row .late")`)
	b.photograph("one-truck")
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
	page := newTab(b, server.URL)
	page.open("/runs/fleet")
	for b.Loop() {
		run.Now += plans.Second
		s.put(run)
		_, err := chromedp.Run(page.ctx, chromedp.Evaluate[bool](refreshed, chromedp.EvalAwaitPromise))
		check(b, err)
	}
}

func TestBrowserShowsMarkupAsText(t *testing.T) {
	run := hostile()
	s, server := serve(t, run)
	b := newTab(t, server.URL)
	b.open("/runs/hostile")
	run.Now = plans.Minute
	s.put(run)
	b.await(`document.querySelector("#now").textContent === "1m"`)
	b.await(`document.querySelector(".label").textContent.startsWith("<img src=x")`)
	b.await(`!document.querySelector("main img, main script") && document.title.includes("hostile")`)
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
	b := newTab(t, server.URL)
	for scheme, paper := range map[string]string{"light": "rgb(255, 255, 255)", "dark": "rgb(23, 28, 37)"} {
		b.scheme(scheme)
		for _, path := range []string{"/", "/runs/south"} {
			b.open(path)
			b.await(`getComputedStyle(document.querySelector("header")).backgroundColor === "` + paper + `"`)
			b.await(contrast)
		}
	}
}
