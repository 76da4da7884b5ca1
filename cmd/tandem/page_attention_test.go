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

func TestPageSharesAttentionWithAgents(t *testing.T) {
	var long strings.Builder
	for i := range 100 {
		fmt.Fprintf(&long, "Paragraph %d.\n\n", i)
	}
	const marked = `<img src=x onerror="window.ran = 1">.md`
	b, d, dir := openPage(t, "/files/n.md", "n.md", "# Walden\n\nI went to the **woods** because I wished to.\n", marked, long.String())
	scout := func(want string, args ...string) string {
		t.Helper()
		return d.want(0, want, append([]string{"-C", dir, "--as", "scout"}, args...)...)
	}
	awaitScreen := func(part string) {
		t.Helper()
		Eventually(t, part+" on the screen", func() bool { return strings.Contains(scout("", "screen", "--json"), part) })
	}

	// A selection reaches screen, the brief and one prompt, and a new daemon too.
	b.waitFor(`(getSelection().selectAllChildren(document.querySelector(".note p")), true)`)
	const selected = `"selection":{"text":"I went to the woods because I wished to.","first_line":3,"last_line":3}`
	awaitScreen(selected)
	d = b.restart(d, dir, func() { scout("No page is open", "screen") })
	awaitScreen(selected)
	scout("Open: n.md (reading)", "screen")
	scout("\n> I went to the woods", "context")
	for _, isNew := range []bool{true, false} {
		_, told, _ := d.hook(fmt.Sprintf(`{"hook_event_name":"UserPromptSubmit","session_id":"s1","cwd":%q}`, dir), "claude")
		if strings.Contains(told, "> I went to the woods") != isNew {
			t.Errorf("the prompt comes with %q", told)
		}
	}

	// Navigate moves the page, which says who did, and has a way back.
	scout(`"status":"moved"`, "navigate", marked, "--quote", "Paragraph 70", "--json")
	b.waitFor(`(box => box.top > 0 && box.bottom < innerHeight)(document.querySelector('[data-lines="141-141"]').getBoundingClientRect())`)
	screen := decoded[struct {
		Path    string
		Visible struct {
			First int `json:"first_line"`
			Last  int `json:"last_line"`
		}
	}](t, scout("", "screen", "--json"))
	if v := screen.Visible; screen.Path != marked || v.First < 80 || v.First > 141 || v.Last < 141 {
		t.Errorf("the screen is %+v", screen)
	}
	b.waitForText("#toasts", "scout opened "+marked)
	b.clickText("#toasts button", "Go back")
	b.waitForText("#view", "Walden")

	// It only offers while the person has a dialog open, or is typing.
	b.press("n")
	b.waitFor(`document.querySelector("dialog[open]")`)
	scout(`"status":"offered","reason":"dialog"`, "navigate", marked, "--json")
	b.press(kb.Escape)
	b.click(`#bar a[href$="view=edit"]`)
	awaitScreen(`"view":"editing"`)
	b.click("tandem-editor textarea:not([readonly])")
	b.press("Oh")
	scout(`"status":"offered","reason":"typing"`, "navigate", "n.md", "--json")
	b.waitForText("#toasts", "scout wants to show you n.md")
	b.waitFor(`document.activeElement.value.startsWith("Oh# Walden") && (document.activeElement.setSelectionRange(4, 10), true)`)
	awaitScreen(`"selection":{"text":"Walden"`)
	b.clickText("#toasts button", "Show")
	awaitScreen(`"path":"n.md","view":"reading"`)

	// Other tabs and agents leave marks.
	other := b.another(d.URL + "/files/n.md")
	b.waitForText("#present", "Open in another tab")
	Check(t, chromedp.Cancel(other.ctx))
	b.waitFor(`!document.querySelector("#present .mark")`)
	scout("", "read", "n.md")
	b.waitForText("#present", "scout is reading")
	scout("", "append", "n.md", "--content", "More.\n")
	b.waitForText("#present", "scout is editing")
	scout("", "read", marked)
	b.waitForText("#active", "reading "+marked)
	b.wantInert()
}
