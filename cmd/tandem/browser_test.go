//go:build unix

package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	. "github.com/tandem/tandem/internal/testkit"
)

// chromium is shared by the tests that run at one time, since it is slow to start.
var chromium struct {
	sync.Mutex
	users int
	ctx   context.Context
	stop  func()
}

func sharedBrowser(t *testing.T) context.Context {
	program := Need(t, "chromium")
	chromium.Lock()
	defer chromium.Unlock()
	if chromium.users == 0 {
		home, err := os.MkdirTemp("", "browser")
		Check(t, err)
		options := append(chromedp.DefaultExecAllocatorOptions[:],
			chromedp.ExecPath(program), chromedp.Env("HOME="+home), chromedp.WSURLReadTimeout(Patience), chromedp.WindowSize(1360, 900),
			chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
			chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-sandbox", os.Getuid() == 0), chromedp.DisableGPU)
		allocator, stopAllocator := chromedp.NewExecAllocator(context.Background(), options...)
		ctx, closeBrowser := chromedp.NewContext(allocator)
		chromium.ctx, chromium.stop = ctx, func() { closeBrowser(); stopAllocator(); _ = os.RemoveAll(home) }
		if err := chromedp.Do(ctx); err != nil {
			chromium.stop()
			t.Fatal(err)
		}
	}
	chromium.users++
	t.Cleanup(func() {
		chromium.Lock()
		defer chromium.Unlock()
		if chromium.users--; chromium.users == 0 {
			chromium.stop()
		}
	})
	return chromium.ctx
}

// tab is a page in Chromium. An error on its console fails the test, unless it is tolerated.
type tab struct {
	t   *testing.T
	ctx context.Context

	mu                sync.Mutex
	errors, tolerated []string
}

// openPage serves a folder of these names and contents, and opens address in it, logged in and live.
// It makes the test parallel, so that others share its browser.
func openPage(t *testing.T, address string, files ...string) (b *tab, d *runningDaemon, dir string) {
	Need(t, "chromium")
	t.Parallel()
	dir = Dir(t)
	Write(t, dir, append([]string{"context.md", "# Context\n"}, files...)...) // without markers, it stays as it is
	d = newMachine(t, Dir(t)).serve(dir)
	separator := "?"
	if strings.Contains(address, "?") {
		separator = "&"
	}
	b = openTab(t, d.URL+address+separator+"token="+d.Token)
	b.waitForText("#connection", "Live")
	return b, d, dir
}

// openTab opens url with cookies and storage of its own.
func openTab(t *testing.T, url string) *tab {
	return newTab(sharedBrowser(t), t, url, chromedp.WithNewBrowserContext())
}

// another opens url beside b, with the same cookies and storage.
func (b *tab) another(url string) *tab { return newTab(b.ctx, b.t, url) }

func newTab(parent context.Context, t *testing.T, url string, options ...chromedp.ContextOption) *tab {
	ctx, closeTab := chromedp.NewContext(parent, options...)
	b := &tab{t: t, ctx: ctx}
	messages := chromedp.Console(ctx)
	var listening sync.WaitGroup
	listening.Go(func() {
		for message, err := range messages {
			if err == nil && (message.IsException() || message.Type == "error") {
				b.mu.Lock()
				b.errors = append(b.errors, message.Text+" at "+message.URL)
				b.mu.Unlock()
			}
		}
	})
	t.Cleanup(func() {
		closeTab()
		listening.Wait()
		for _, message := range b.errors {
			if !slices.ContainsFunc(b.tolerated, func(part string) bool { return strings.Contains(message, part) }) {
				t.Errorf("on the console: %s", message)
			}
		}
	})
	b.load(url)
	return b
}

// tolerate allows console errors that have one of these in them. Chromium logs every request that fails.
func (b *tab) tolerate(parts ...string) { b.tolerated = append(b.tolerated, parts...) }

// restart stops the daemon, runs meanwhile once the page has noticed, and serves dir at the same address again.
func (b *tab) restart(d *runningDaemon, dir string, meanwhile func()) *runningDaemon {
	b.t.Helper()
	b.tolerate("net::ERR_", "WebSocket connection", "status of 503")
	d.interrupt()
	b.waitForText("#connection", "Reconnecting")
	meanwhile()
	d = d.serve(dir, "--addr", strings.TrimPrefix(d.URL, "http://"))
	b.t.Cleanup(func() { _ = chromedp.Cancel(b.ctx) }) // before its daemon goes
	b.waitForText("#connection", "Live")
	return d
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, Patience)
	defer cancel()
	Check(b.t, chromedp.Do(ctx, steps...))
}

// load goes to url, or with none reloads. chromedp alone can take the last page's load for this one's.
func (b *tab) load(url string) {
	b.t.Helper()
	b.text("window.isLeft = true")
	if url == "" {
		b.do(chromedp.Reload())
	} else {
		b.do(chromedp.Navigate(url))
	}
	b.waitFor(`!window.isLeft && document.readyState === "complete"`)
}

// text returns the value of a JavaScript expression, awaited, as a string.
func (b *tab) text(expression string) string {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("(async () => String(await ("+expression+")))()", chromedp.EvalAwaitPromise))
	Check(b.t, err)
	return value
}

// waitFor waits until a JavaScript expression is true.
func (b *tab) waitFor(condition string) {
	b.t.Helper()
	for deadline := time.Now().Add(Patience); ; time.Sleep(10 * time.Millisecond) {
		holds, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+condition+")"))
		if err == nil && holds {
			return
		} else if time.Now().After(deadline) {
			b.t.Fatalf("waited in vain for %s (%v) at %.3000s", condition, err, b.text(`location.href + "\n" + document.body.innerText`))
		}
	}
}

func (b *tab) waitForText(selector, text string) {
	b.t.Helper()
	b.waitFor(fmt.Sprintf("[...document.querySelectorAll(%q)].some(e => e.innerText.includes(%q))", selector, text))
}

// click clicks the first visible element that matches, once there is one.
func (b *tab) click(selector string) { b.t.Helper(); b.clickText(selector, "") }

// clickText is click for an element that has text in it.
func (b *tab) clickText(selector, text string) {
	b.t.Helper()
	b.waitFor(fmt.Sprintf("(e => e && (e.focus(), e.click(), true))([...document.querySelectorAll(%q)].find(e => e.checkVisibility() && !e.disabled && e.textContent.includes(%q)))", selector, text))
}

// press sends real key events to whatever has the focus. The package kb names the special keys.
func (b *tab) press(keys string, modifiers ...chromedp.Modifier) {
	b.t.Helper()
	b.do(chromedp.KeyEvent(keys, chromedp.KeyModifiers(modifiers...)))
}

// wantInert checks that no markup has become live. Markup in tests sets window.ran if it runs.
func (b *tab) wantInert() {
	b.t.Helper()
	b.waitFor(`!window.ran && !document.querySelector("body script, iframe, object, embed, [onerror], [onload], [onclick], [href^=javascript], img[src=x]")`)
}
