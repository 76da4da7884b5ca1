//go:build unix

package main

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	. "github.com/tandem/tandem/internal/testkit"
)

func TestThePageIsLive(t *testing.T) {
	var long strings.Builder
	for i := range 100 {
		fmt.Fprintf(&long, "Paragraph %d.\n\n", i)
	}
	b, d, dir := openPage(t, "/", "d/n.md", "---\nstatus: draft\n---\n# First\n\n"+long.String())
	b.waitFor(`location.search === "" && (window.neverReloaded = true)`)

	b.click(`#tree [data-dir="d"] .twisty`)
	b.click(`#tree a[href="/files/d/n.md"]`)
	b.waitForText("#view", "draft")
	Run(t, dir, "sh", "-ec", "echo 'From a shell.' >> d/n.md; echo x > d/new.md")
	b.waitForText("#view", "From a shell.")
	b.waitForText("#tree", "new.md")

	// Text that is added above the window moves nothing in it, and the new block lights up.
	const halfway = `[...document.querySelectorAll(".block")].find(b => b.innerText.includes("Paragraph 50."))`
	top := b.text(`(` + halfway + `.scrollIntoView(), window.lit = [], Element.prototype.animate = function () { lit.push(this.innerText) }, Math.round(` + halfway + `.getBoundingClientRect().top))`)
	d.want(0, "", "-C", dir, "--as", "scout", "edit", "d/n.md", "--old", "Paragraph 2.", "--new", "Paragraph 2.\n\nBy an agent.")
	b.waitFor(`lit.some(text => text.includes("By an agent.")) && !lit.some(text => text.includes("Paragraph"))`)
	b.waitFor(`scrollY > 0 && Math.abs(` + halfway + `.getBoundingClientRect().top - ` + top + `) <= 1`)

	Run(t, dir, "mv", "d/n.md", "d/re named.md")
	b.waitFor(`location.pathname === "/files/d/re%20named.md"`)
	Run(t, dir, "mv", "d/new.md", "new.md")
	b.waitFor(`document.querySelector('#tree [data-path="new.md"]') && !document.querySelector('#tree [data-path="d/new.md"]')`)

	b.restart(d, dir, func() {
		Write(t, dir, "d/re named.md", `While it was down. <img src="data:," onerror="window.ran = 1"> <script>window.ran = 1</script> [x](javascript:void(0))`,
			`d/<img src=x onerror="window.ran = 1">.md`, "x")
	})
	b.waitForText("#view", "While it was down.")
	b.waitForText("#tree", "<img src=x")
	b.waitFor(`window.neverReloaded`)
	b.wantInert()

	Check(t, os.Remove(dir+"/d/re named.md"))
	b.waitForText("#view", "deleted it")
}

func TestPageFindsMakesMovesAndDeletesFiles(t *testing.T) {
	b, _, dir := openPage(t, "/", "d/whale.md", "# Whale\n\nAmbergris.\n", "d/taken.txt", "Mine.\n", "index.md", "See [[whale]].\n")
	b.tolerate("status of 400", "status of 409", "status of 412") // the names that will not do
	answer := func(text string) {
		t.Helper()
		b.waitFor(fmt.Sprintf(`document.querySelector("dialog[open] input").value = %q`, text))
		b.press(kb.Enter)
	}

	b.press("k", chromedp.ModifierCtrl)
	b.press("amber" + kb.Enter)
	b.waitForText("#view", "Ambergris.")

	b.press(kb.F2)
	answer("d/taken.txt")
	b.waitForText("dialog .problem", "already exists")
	answer("d/fish #1.md")
	b.waitForText("dialog .problem", "Choose a name without #")
	answer("d/big fish 100%?.md")
	b.waitFor(`location.pathname === "/files/d/big%20fish%20100%25%3F.md" && !document.querySelector("dialog[open]")`)
	if strings.Contains(Read(t, dir, "index.md"), "[[whale]]") {
		t.Error("the link was left broken")
	}

	b.text(`(() => {
		const dataTransfer = new DataTransfer();
		dataTransfer.items.add(new File(["Dropped."], "taken.txt"));
		document.querySelector("#view").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
	})()`)
	b.waitForText("#toasts", "d/taken-2.txt")
	wantFile(t, dir, "d/taken-2.txt", "Dropped.")
	wantFile(t, dir, "d/taken.txt", "Mine.\n")

	b.click(`[popovertarget="place-menu"]`)
	b.click(`[data-action="delete"]`)
	b.click("dialog .danger")
	b.waitFor(`location.pathname === "/files/d" && !document.querySelector(".grid").innerText.includes("big fish")`)
	b.clickText(".toast button", "Restore")
	b.waitForText("#view", "Ambergris.")

	b.press("n")
	answer("Plan")
	b.waitFor(`location.pathname === "/files/d/Plan.md" && document.querySelector("tandem-editor textarea").value.startsWith("# Plan")`)
	b.text(`history.back()`)
	b.waitForText("#view", "Ambergris.")
}
