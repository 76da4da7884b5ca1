//go:build unix

package main

import (
	"context"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	. "github.com/tandem/tandem/internal/testkit"
)

type tab struct {
	t   *testing.T
	ctx context.Context
}

func openTab(t *testing.T, url string) tab {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(Need(t, "chromium")), chromedp.Env("HOME="+Dir(t)), chromedp.WSURLReadTimeout(Patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-sandbox", os.Getuid() == 0))
	allocator, stopBrowser := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stopBrowser)
	ctx, closeTab := chromedp.NewContext(allocator)
	t.Cleanup(closeTab)
	Check(t, chromedp.Do(ctx, chromedp.Navigate(url)))
	return tab{t, ctx}
}

func (b tab) waitFor(condition string) {
	b.t.Helper()
	Eventually(b.t, condition, func() bool {
		holds, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+condition+")"))
		return err == nil && holds
	})
}

func (b tab) waitForText(id, text string) {
	b.t.Helper()
	b.waitFor(fmt.Sprintf("document.getElementById(%q).innerText.includes(%q)", id, text))
}

func (b tab) click(selector string) {
	b.t.Helper()
	b.waitFor(fmt.Sprintf("(document.querySelector(%q).click(), true)", selector))
}

func TestThePageIsLive(t *testing.T) {
	m, dir := newMachine(t, Dir(t)), Dir(t)
	for i := range 100 { // enough for the tree to start closed
		Write(t, dir, fmt.Sprintf("many/%d.md", i), "x")
	}
	Write(t, dir, "d/n.md", "---\nstatus: draft\n---\n# First\n")
	d := m.serve(dir)
	b := openTab(t, d.URL+"/?token="+d.Token)
	b.waitForText("connection", "Live")
	b.waitFor(`location.search === "" && (window.neverReloaded = true)`)

	b.click(`[data-dir="d"] summary`)
	b.click(`a[href="/files/d/n.md"]`)
	b.waitForText("view", "draft")
	Run(t, dir, "sh", "-ec", "echo 'From a shell.' >> d/n.md; echo x > d/new.md")
	b.waitForText("view", "From a shell.")
	b.waitForText("tree", "new.md")

	Run(t, dir, "mv", "d/n.md", "d/re named.md")
	b.waitFor(`location.pathname === "/files/d/re%20named.md"`)

	d.interrupt()
	b.waitForText("connection", "Reconnecting")
	Write(t, dir, "d/re named.md", `While it was down. <img src="data:," onerror="window.ran = 1"> <script>window.ran = 1</script> [x](javascript:void(0))`,
		`d/<img src=x onerror="window.ran = 1">.md`, "x")
	m.serve(dir, "--addr", strings.TrimPrefix(d.URL, "http://"))
	b.waitForText("view", "While it was down.")
	b.waitForText("tree", "<img src=x")
	b.waitFor(`window.neverReloaded && !window.ran && !document.querySelector("body script, [onerror], [href^=javascript]")`)

	Check(t, os.Remove(dir+"/d/re named.md"))
	b.waitForText("view", "user deleted it")
}
