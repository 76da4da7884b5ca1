//go:build unix

package main

import (
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	. "github.com/tandem/tandem/internal/testkit"
)

func TestPageLogsInSharesRevokesAndLogsOut(t *testing.T) {
	const entity, markup = "/files/books/walden", `<img src=x onerror="ran=1">`
	Need(t, "chromium")
	t.Parallel()
	dir := Dir(t)
	Write(t, dir,
		"books/walden/index.md", "# Walden\n\nThe pond. ![map](map.svg) ![outside](/photo.svg) [[diary]]\n\n<script>ran=1</script>\n",
		"books/walden/map.svg", `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>`, "books/walden/"+markup+".md", "Beans.\n",
		"photo.svg", `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>`, "diary.md", "Private.\n")
	d := newMachine(t, Dir(t)).serve(dir)

	b := openTab(t, d.URL+entity)
	b.tolerate("status of 401", "WebSocket connection")
	paste := func(text string) {
		b.waitFor(`document.activeElement?.type === "password"`)
		b.text(fmt.Sprintf("document.activeElement.value = %q", text))
		b.press("\r")
	}
	paste("wrong")
	b.waitForText(".problem", "not this folder’s")
	paste(d.URL + "/?token=" + d.Token)
	b.waitForText("#connection", "Live")
	b.waitFor(fmt.Sprintf("location.href === %q && !document.cookie", d.URL+entity))

	b.click("[popovertarget=place-menu]")
	b.clickText("#place-menu button", "Share")
	b.clickText("#share-dialog button", "Create link")
	b.waitForText("#share-mark", "Shared")
	visitor := openTab(t, b.text(`document.querySelector("#share-links input").value`))
	visitor.tolerate("status of 404")
	visitor.waitFor(`document.images.length === 1 && document.images[0].naturalWidth === 9 && getComputedStyle(document.querySelector("#bar")).position === "sticky"`)
	visitor.wantInert()
	visitor.clickText(".rail a", markup)
	visitor.waitForText(".note", "Beans.")
	visitor.wantInert()
	catchesUp := func(text string) {
		visitor.do(chromedp.Evaluate[chromedp.Void](`Object.defineProperty(document, "hidden", {value: false})`))
		visitor.waitFor(fmt.Sprintf(`(document.dispatchEvent(new Event("visibilitychange")), document.body.innerText.includes(%q))`, text))
	}
	Write(t, dir, "books/walden/"+markup+".md", "Seven miles of beans.\n")
	catchesUp("Seven miles")
	b.clickText("#share-dialog button", "Revoke")
	b.waitFor(`!document.querySelector("#share-mark, #share-links")`)
	catchesUp("This link shows nothing")
	b.clickText("#share-dialog button", "Done")

	// A page on another port is sent the cookie too, and can do nothing with it.
	// Importing httptest would show in the trace of what this binary, as tandem, initialises.
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	Check(t, err)
	elsewhere := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<!doctype html><p>Elsewhere") })}
	go func() { _ = elsewhere.Serve(listener) }()
	defer elsewhere.Close()
	neighbour := b.another("http://" + listener.Addr().String())
	neighbour.tolerate("status of 40", "ERR_BLOCKED_BY_RESPONSE")
	neighbour.text(fmt.Sprintf(`Promise.allSettled(["/logout", "/api/ops/share"].map(to => fetch(%q + to, {method: "POST", mode: "no-cors", credentials: "include", body: '{"path":"diary.md"}'})))`, d.URL))
	if shares := d.want(0, "", "-C", dir, "shares"); strings.Contains(shares, "diary") {
		t.Errorf("another page has shared: %s", shares)
	}

	// A login that lapses under the editor costs no text.
	b.text(`import("/static/router.js").then(router => router.go("/files/diary.md?view=edit"))`)
	b.waitFor(`document.querySelector("textarea")?.value.includes("Private")`)
	b.text(`fetch("/logout", {method: "POST"})`)
	b.waitForText("#banners", "You are logged out")
	b.click("textarea")
	b.press("Typed")
	b.click("[popovertarget=app-menu]")
	b.clickText("#app-menu button", "Log out")
	b.waitForText("dialog", "diary.md are not saved")
	b.clickText("dialog button", "Cancel")
	b.clickText("#banners button", "Log in")
	paste(d.Token)
	b.waitFor(`!document.querySelector("#banners .banner, dialog[open]") && document.querySelector("textarea").value.includes("Typed")`)
	Eventually(t, "the text to be saved", func() bool { return strings.Contains(Read(t, dir, "diary.md"), "Typed") })
	b.waitFor(`!Object.keys(localStorage).some(key => key.includes("draft"))`)

	other := b.another(d.URL + "/shares")
	other.tolerate("status of 401", "WebSocket connection")
	other.waitForText("main", "Nothing is shared")
	other.waitForText("#connection", "Live")
	b.click("[popovertarget=app-menu]")
	b.clickText("#app-menu button", "Log out")
	b.waitForText("h1", "You are logged out")
	other.waitForText("h1", "You are logged out")
	b.text("history.back()")
	b.waitFor(fmt.Sprintf(`location.pathname === %q && document.querySelector(".login") && !document.body.innerText.includes("pond")`, entity))
}
