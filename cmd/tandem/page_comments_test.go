//go:build unix

package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/tandem/tandem/internal/ops"
	. "github.com/tandem/tandem/internal/testkit"
)

func TestPageComments(t *testing.T) {
	const note = "# Coast\n\nThe ferry map is old. See the **ferry**\n[map](https://example.org/m), then go.\n"
	const markup = `<img src=x onerror="window.ran = 1"> </textarea><script>window.ran = 1</script>`
	b, d, dir := openPage(t, "/files/plan.md", "plan.md", note)
	marked := func(name, text string) {
		t.Helper()
		b.waitFor(fmt.Sprintf(`[...CSS.highlights.get(%q)].map(r => r.toString().replace(/\s+/g, " ")).join() === %q`, name, text))
	}

	// The second "ferry map" runs across markup and a line's end.
	b.waitFor(`(getSelection().setBaseAndExtent(document.querySelector(".note strong").firstChild, 0, document.querySelector(".note p a").firstChild, 3), true)`)
	b.click("#comment-button")
	b.press("Half typed")
	b.load("")
	b.waitFor(`document.querySelector("#composer textarea").value === "Half typed"`)
	marked("composing", "ferry map")
	b.click("#composer textarea")
	b.press(" " + markup)
	b.press(kb.Enter, chromedp.ModifierCtrl)
	b.waitForText(".rail .thread", markup)
	b.waitForText(`.sections [href="/comments"]`, "1")
	marked("commented", "ferry map")
	thread := decoded[ops.ThreadsResult](t, d.want(0, "", "-C", dir, "comment", "list", "--json")).Threads[0]
	if thread.Quote != "**ferry**\n[map](https://example.org/m)" || Read(t, dir, "plan.md") != note {
		t.Errorf("the quote is %q, and the note %q", thread.Quote, Read(t, dir, "plan.md"))
	}

	// An agent edits and answers while a reply is being typed.
	b.click(".reply textarea")
	b.press("Not sent")
	d.want(0, "", "-C", dir, "--as", "scout", "edit", "plan.md", "--old", "# Coast\n", "--new", "# Coast\n\nA ferry map.\n")
	d.want(0, "", "-C", dir, "--as", "scout", "comment", "reply", thread.ID, "Looking.")
	b.waitForText(".thread", "Looking.")
	b.waitFor(`[...CSS.highlights.get("commented")][0].startContainer.parentElement.matches("strong")`)
	b.press(" yet")
	b.clickText(".reply button", "Reply")
	b.waitForText(".messages", "Not sent yet")

	// A click on the passage leads to its thread.
	var x, y float64
	b.click(".note h1")
	marked("chosen", "")
	_, err := fmt.Sscan(b.text(`(r => (r.x + 3) + " " + (r.y + 5))(document.querySelector(".note strong").getBoundingClientRect())`), &x, &y)
	Check(t, err)
	b.do(chromedp.MouseClickXY(x, y))
	b.waitFor(`document.activeElement.matches(".thread[aria-current]")`)

	b.click(`[data-action="resolve-thread"]`)
	b.waitForText("#threads summary", "1 resolved")
	marked("commented", "")
	b.click("#threads summary")
	b.click(`[data-action="reopen-thread"]`)
	marked("commented", "ferry map")

	// The typing goes on where it was when an agent's resolving moves the thread.
	b.click(".reply textarea")
	b.press("Wait")
	d.want(0, "", "-C", dir, "--as", "scout", "comment", "resolve", thread.ID)
	b.waitForText("#threads summary", "1 resolved")
	b.press(", not done")
	b.click(`[data-action="reopen-thread"]`)
	b.waitForText(".thread:not(.resolved) .messages", "Wait, not done")
	b.waitFor(`document.activeElement.matches(".thread")`)

	// On the whole file, by keyboard.
	b.press("cAll good.")
	b.press(kb.Enter, chromedp.ModifierCtrl)
	b.waitForText(".thread", "Whole file")

	Write(t, dir, "plan.md", strings.Split(note, "The ferry")[0])
	b.waitForText(".thread", "Outdated")
	b.click(`.sections [href="/comments"]`)
	b.waitForText(".all-threads", "2 open")
	b.waitForText(".all-threads", markup)
	b.wantInert()
	b.click(`.sections [href="/"]`)
	b.waitForText(".needs", "All good.")
	b.waitForText(".feed", "commented on plan.md")
	b.waitFor(`!document.body.innerText.includes(".comments")`)
	b.wantInert()
}
