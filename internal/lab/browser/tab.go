//go:build browser

// Package browser drives Chromium for tests.
package browser

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/dom"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

var screenshots = flag.String("screenshots", "", "keep pictures of the pages in this `folder`")

// Tab is a page in Chromium. Its test fails if it throws or asks another host for anything.
type Tab struct {
	t       testing.TB
	Context context.Context
	origin  string
}

// NewTab starts a browser of its own.
func NewTab(t testing.TB, origin string) Tab {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU, chromedp.WindowSize(1280, 800),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, stopBrowser := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	ctx, cancel := context.WithTimeout(ctx, 5*time.Minute)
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
			if !strings.HasPrefix(event.Request.URL, origin+"/") && !strings.HasPrefix(event.Request.URL, "data:") { // The browser's own icons are data.
				faults = append(faults, "a request to "+event.Request.URL)
			}
		case *runtime.EventExceptionThrown:
			faults = append(faults, "an exception: "+event.ExceptionDetails.Text)
		}
	}))
	return Tab{t, ctx, origin}
}

// Do takes steps.
func (b Tab) Do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	check(b.t, chromedp.Do(b.Context, steps...))
}

// Open goes to a path, and waits for the page.
func (b Tab) Open(path string) {
	b.t.Helper()
	b.Do(chromedp.Navigate(b.origin + path))
	b.Await(`document.readyState === "complete"`)
}

// Await waits for a JavaScript condition, also across a navigation.
func (b Tab) Await(condition string) {
	b.t.Helper()
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(50 * time.Millisecond) {
		holds, err := chromedp.Run(b.Context, chromedp.Evaluate[bool]("Boolean("+condition+")"))
		if holds {
			return
		}
		if time.Now().After(deadline) {
			b.t.Fatalf("never true: %s (%v)", condition, err)
		}
	}
}

// Scheme is "light" or "dark".
func (b Tab) Scheme(name string) {
	b.t.Helper()
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: name}}
	_, err := chromedp.Call(b.Context, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
	check(b.t, err)
}

// Photograph keeps the page on a desk's screen and on a phone's, if pictures were asked for.
func (b Tab) Photograph(name string) {
	b.t.Helper()
	if *screenshots == "" {
		return
	}
	for _, screen := range []struct {
		name, scheme  string
		width, height int64
	}{{"phone", "dark", 390, 1100}, {"desk", "light", 1280, 1000}} {
		b.Do(chromedp.EmulateViewport(screen.width, screen.height))
		b.Scheme(screen.scheme)
		picture, err := chromedp.Run(b.Context, chromedp.CaptureScreenshot())
		check(b.t, err)
		check(b.t, os.WriteFile(filepath.Join(*screenshots, name+"-"+screen.name+".png"), picture, 0o666))
	}
}

// Text returns what a JavaScript expression comes to.
func (b Tab) Text(expression string) string {
	b.t.Helper()
	b.Await(expression)
	text, err := chromedp.Run(b.Context, chromedp.Evaluate[string](expression))
	check(b.t, err)
	return text
}

// Press works a link or a button by the keyboard, once it can be.
func (b Tab) Press(selector string) {
	b.t.Helper()
	b.Await(fmt.Sprintf(`((e) => e && (e.focus(), document.activeElement === e))(document.readyState === "complete" && document.querySelector(%q))`, selector))
	b.Do(chromedp.KeyEvent("\r"))
}

// Fill types into a field, in place of what it has.
func (b Tab) Fill(name, text string) {
	b.t.Helper()
	selector := fmt.Sprintf("[name=%s]:not([type=hidden])", name)
	b.Await(fmt.Sprintf(`((e) => e && (e.focus(), (e.value = ""), true))(document.readyState === "complete" && document.querySelector(%q))`, selector))
	b.Do(chromedp.KeyEvent(text))
}

// Choose gives a field a file. It finds the field by script, since the nodes that
// chromedp remembers may be those of the page before.
func (b Tab) Choose(name, path string) {
	b.t.Helper()
	field := fmt.Sprintf(`document.readyState === "complete" && document.querySelector("[name=%s]")`, name)
	b.Await(field)
	found, err := chromedp.Call(b.Context, runtime.Evaluate, runtime.EvaluateParams{Expression: field})
	check(b.t, err)
	_, err = chromedp.Call(b.Context, dom.SetFileInputFiles, dom.SetFileInputFilesParams{Files: []string{path}, ObjectID: found.Result.ObjectID})
	check(b.t, err)
}

// FitsAPhone fails the test if the page is wider than one.
func (b Tab) FitsAPhone() {
	b.t.Helper()
	b.Do(chromedp.EmulateViewport(360, 740))
	b.Await(`document.documentElement.scrollWidth <= 360`)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
