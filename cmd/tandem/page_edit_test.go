//go:build unix

package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	. "github.com/tandem/tandem/internal/testkit"
)

const editorField = `document.querySelector("tandem-editor textarea")`

// putCaretAfter waits for the editor to open, and for text to be in it.
func (b *tab) putCaretAfter(text string) {
	b.t.Helper()
	b.waitFor(fmt.Sprintf(`((f, s) => f && !f.readOnly && f.value.includes(s) && (f.focus(), f.selectionStart = f.selectionEnd = f.value.indexOf(s) + s.length))(%s, %q)`, editorField, text))
}

func (b *tab) waitForBuffer(text string) {
	b.t.Helper()
	b.waitFor(fmt.Sprintf("%s?.value === %q", editorField, text))
}

func (b *tab) waitForSaved(dir, name, text string) {
	b.t.Helper()
	b.waitForBuffer(text)
	defer func() {
		if b.t.Failed() {
			b.t.Logf("the file has %q, and the editor says %q", Read(b.t, dir, name), b.text(`document.querySelector("#view").innerText`))
		}
	}()
	Eventually(b.t, "the save", func() bool { return Unstamped(Read(b.t, dir, name)) == text })
	b.waitForText("[data-part=status]", "Saved")
}

func TestPageTypingBesideAnAgentLosesNothing(t *testing.T) {
	b, d, dir := openPage(t, "/files/a.md?view=edit", "a.md", "# Title\n\nAbove.\n\nHere 😀 and on.\n\nBelow.\n")
	b.putCaretAfter("Here 😀")
	if b.waitForText(".preview h1", "Title"); strings.HasPrefix(Read(t, dir, "a.md"), "---") {
		t.Error("opening the editor wrote the file")
	}

	// Each outside change comes in the middle of a word, which every other round has just been saved.
	var typed, above, sameLine, below string
	for i := range 4 {
		b.press(fmt.Sprintf(" wo%d", i))
		if i%2 == 0 {
			b.press("s", chromedp.ModifierCtrl)
		}
		Run(t, dir, "sed", "-i", fmt.Sprintf("s/^Above\\./& s%d/", i), "a.md")
		b.press("r")
		d.want(0, "", "-C", dir, "--as", "scout", "edit", "a.md", "--old", "and on.", "--new", fmt.Sprintf("and on. e%d", i))
		b.press("d")
		Run(t, dir, "sh", "-c", fmt.Sprintf("echo line%d >> a.md", i))
		typed, above, sameLine, below = typed+fmt.Sprintf(" wo%drd", i), fmt.Sprintf(" s%d", i)+above, fmt.Sprintf(" e%d", i)+sameLine, below+fmt.Sprintf("line%d\n", i)
	}
	note := func(typed string) string {
		return "# Title\n\nAbove." + above + "\n\nHere 😀" + typed + " and on." + sameLine + "\n\nBelow.\n" + below
	}
	b.waitForSaved(dir, "a.md", note(typed))
	b.waitForText(".preview", "wo3rd and on.")

	// Undo takes back the typing, and nothing else.
	for i := 0; i < len(typed) && strings.Contains(b.text(editorField+".value"), " wo"); i++ {
		b.press("z", chromedp.ModifierCtrl)
	}
	b.waitForBuffer(note(""))

	// The file is followed when it moves, and kept when it is deleted.
	d.want(0, "", "-C", dir, "--as", "scout", "mv", "a.md", "b.md")
	b.waitFor(`location.pathname === "/files/b.md"`)
	b.press("!")
	b.press("s", chromedp.ModifierCtrl)
	b.waitForSaved(dir, "b.md", note("!"))
	d.want(0, "", "-C", dir, "--as", "scout", "rm", "b.md", "--force")
	b.clickText("tandem-editor button", "Save it")
	b.waitForText("[data-part=status]", "Saved")
	b.waitForSaved(dir, "b.md", note("!"))
}

func TestPageDraftsOutliveThePageAndTheDaemon(t *testing.T) {
	b, d, dir := openPage(t, "/files/a.json?view=edit", "a.json", "{\n  \"a\": 1,\n\n  \"b\": 2\n}\n", "a.md", "- one\n\nEnd.\n")
	b.putCaretAfter(`"a": 1`)
	b.press("0")

	// A second tab neither takes the draft nor replaces it.
	other := b.another(d.URL + "/files/a.json?view=edit")
	other.putCaretAfter(`"a": 1,`)
	other.press("x")
	other.clickText("tandem-editor button", "Save")
	other.waitForText("[data-part=obstacle]", "Not saved. Line 2")
	other.press(kb.Backspace)
	other.waitForText("[data-part=status]", "Saved")
	Check(t, chromedp.Cancel(other.ctx))

	b.load(d.URL + "/files/a.json")
	b.waitForText("tandem-drafts", "unsaved text")
	d.want(0, "", "-C", dir, "--as", "scout", "set", "a.json", "b=3")
	b.clickText("tandem-drafts button", "Continue")
	const merged = "{\n  \"a\": 10,\n\n  \"b\": 3\n}\n"
	b.waitForBuffer(merged)
	b.load("")
	if b.waitForBuffer(merged); strings.Contains(Read(t, dir, "a.json"), "10") {
		t.Error("JSON was saved unasked")
	}
	b.clickText("tandem-editor button", "Save")
	b.waitForSaved(dir, "a.json", merged)

	b.load(d.URL + "/files/a.md?view=edit")
	b.putCaretAfter("- one")
	b.waitForText("#connection", "Live")
	b.restart(d, dir, func() {
		b.press(kb.Enter + "two")
		b.waitForText("[data-part=status]", "Offline, kept in this browser")
		Run(t, dir, "sh", "-c", "echo Meanwhile. >> a.md")
	})
	b.press("!")
	b.waitForSaved(dir, "a.md", "- one\n- two!\n\nEnd.\nMeanwhile.\n")
	b.waitFor(`!Object.keys(localStorage).some(key => key.startsWith("tandem:draft"))`)
}

func TestPageNewNoteFromTypingToDeletion(t *testing.T) {
	b, d, dir := openPage(t, "/")
	b.click("[popovertarget=new-menu]")
	b.click("[data-action=new-note]")
	b.press("a" + kb.Enter)
	b.waitFor("document.activeElement === " + editorField)
	b.press("then ")
	b.text(`(clipboardData => (clipboardData.items.add(new File(["x"], "a (1)#.txt")),
		document.activeElement.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true}))))(new DataTransfer())`)
	const note = "# a\n\nthen [a (1)#.txt](a%20%281%29%23.txt)"
	b.waitForBuffer(note)

	// The person's own save, made while the question is open, does not stand in the way. An agent's does, once.
	b.press("!")
	b.click("[popovertarget=place-menu]")
	b.click("[data-action=delete]")
	b.waitForSaved(dir, "a.md", note+"!")
	d.want(0, "", "-C", dir, "--as", "scout", "edit", "a.md", "--old", "then", "--new", "now")
	b.waitFor(editorField + `.value.includes("now")`)
	b.click("dialog .danger")
	b.waitForText("dialog .problem", "scout has just changed a.md")
	b.click("dialog .danger")
	b.waitForText("#toasts", "Deleted a.md")
	if b.waitFor(`location.pathname === "/"`); b.text(`document.querySelector("#sidebar [href='/review']").innerText`) != "Review" {
		t.Error("the deletion opened a conflict")
	}

	// A refresh that reorders the screen leaves the caret in its field.
	if b.text(`import("/static/morph.js").then(({morph}) => {
		const list = (html) => new DOMParser().parseFromString("<div>" + html, "text/html").body.firstChild;
		const live = document.body.appendChild(list("<p id=p></p><p id=q></p><textarea id=r></textarea><p id=s></p>"));
		live.children.r.focus();
		morph(live, list("<textarea id=r></textarea><p id=q></p><p id=s></p><p id=p></p>"));
		return document.activeElement.id + ":" + [...live.children].map(e => e.id).join("");
	})`) != "r:rqsp" {
		t.Error("the field lost the focus, or the order is wrong")
	}
}
