//go:build unix

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
)

const (
	liveMarkup = `<img src=x onerror="window.ran = 1">`
	voyage     = "We sail on Monday.\n\nBring maps.\n\nHome by the tenth.\n"
)

// scout runs a command in dir as an agent, and expects an exit code.
func (d *runningDaemon) scout(dir string, exit int, args ...string) {
	d.t.Helper()
	d.want(exit, "", append([]string{"-C", dir, "--as", "scout"}, args...)...)
}

// clash leaves mine in a file, and the agent's text in a conflict.
func (d *runningDaemon) clash(dir, name, mine, agents string) {
	d.t.Helper()
	d.scout(dir, 0, "read", name)
	Write(d.t, dir, name, mine)
	d.scout(dir, 3, "write", name, "--content", agents)
}

// resave is an editor that has the file as it is now.
func resave(t *testing.T, dir, name, old, replacement string) {
	t.Helper()
	Write(t, dir, name, strings.Replace(Read(t, dir, name), old, replacement, 1))
}

func wantFile(t *testing.T, dir, name, want string) {
	t.Helper()
	if got := Read(t, dir, name); got != want {
		t.Fatalf("%s has %q, want %q", name, got, want)
	}
}

func TestPageSettlesInOneClick(t *testing.T) {
	name := liveMarkup + ".txt"
	b, d, dir := openPage(t, "/review", "tandem.yaml", "rules: [{path: mine.txt, policy: review}]", name, voyage, "mine.txt", voyage, "saved.txt", voyage, "old.txt", voyage)
	b.waitForText("#view", "Nothing to review")
	d.clash(dir, name, strings.Replace(voyage, "Monday", "Sunday", 1), strings.Replace(voyage, "Monday", liveMarkup, 1))
	d.scout(dir, 0, "append", "mine.txt", "--content", "Proposed.\n")
	d.scout(dir, 0, "append", "saved.txt", "--content", "The agent found a better harbour.\n")
	Write(t, dir, "saved.txt", strings.Replace(voyage, "maps", "rope", 1))
	d.scout(dir, 0, "read", "old.txt")
	resave(t, dir, "old.txt", "maps", "rope")
	d.scout(dir, 3, "rm", "old.txt")
	b.waitForText("#view", "4 changes")

	// The file's banner leads to its conflict, where what has changed since shows, and survives the click.
	b.clickText("#tree a", "<img")
	b.clickText(".banner a", "Review")
	b.waitForText(".compare del", "Sunday")
	b.waitForText(".compare ins", liveMarkup)
	b.waitFor(`!document.querySelector("[data-key=merged]")`)
	b.wantInert()
	resave(t, dir, name, "tenth", "twelfth")
	b.waitForText(".since ins", "twelfth")
	b.clickText("button", "Use scout’s version")
	b.waitForText("h1", "scout proposes a change")
	wantFile(t, dir, name, "We sail on "+liveMarkup+".\n\nBring maps.\n\nHome by the twelfth.\n")
	b.wantInert()

	// Taking that back, with a later change in the very place, leaves no click that would lose it.
	b.clickText(".toast button", "Undo")
	b.waitForText("h1", "both changed it")
	wantFile(t, dir, name, "We sail on Sunday.\n\nBring maps.\n\nHome by the twelfth.\n")
	resave(t, dir, name, "Sunday", "Friday")
	b.waitFor(`document.querySelector("[data-key=incoming] button").disabled`)
	b.clickText("button", "Keep your version")

	b.clickText("button", "Accept")
	b.waitForText("h1", "A save overwrote scout’s change")
	wantFile(t, dir, "mine.txt", voyage+"Proposed.\n")
	b.waitForText(".compare ins", "better harbour")
	b.clickText("button", "Bring the lost text back")
	b.waitForText("h1", "scout tried to delete it")
	wantFile(t, dir, "saved.txt", strings.Replace(voyage, "maps", "rope", 1)+"The agent found a better harbour.\n")

	d.scout(dir, 0, "resolve", b.text(`location.pathname.split("/").pop()`), "--take", "current")
	b.waitForText("#view .banner", "scout settled this")
	b.clickText("a", "Done")
	b.waitForText("#view", "Nothing to review")
}

func TestPageSettlesByHand(t *testing.T) {
	key := func(value string) string { return fmt.Sprintf("{%q: %s}\n", liveMarkup, value) }
	b, d, dir := openPage(t, "/review", "n.txt", voyage, "n.json", key("1"))
	b.tolerate("status of 409", "status of 400")
	d.clash(dir, "n.txt", strings.Replace(voyage, "Monday", "Sunday", 1), strings.NewReplacer("Monday", "Saturday", "tenth", "twelfth").Replace(voyage))
	d.clash(dir, "n.json", key("2"), key("3"))
	const area = `document.querySelector("tandem-settle textarea")`
	typeOver := func(old, replacement string) {
		b.waitFor(fmt.Sprintf(`(a => a.value.includes(%[1]q) && (a.focus(), a.setSelectionRange(a.value.indexOf(%[1]q), a.value.indexOf(%[1]q) + %[2]d), true))(%[3]s)`, old, len(old), area))
		b.press(replacement)
	}

	// It starts with all that goes together, and keeps what is typed through a refresh, a reload and a refusal.
	b.clickText("a.row", "n.txt")
	b.clickText("a", "Edit by hand")
	typeOver("Sunday", "both days")
	resave(t, dir, "n.txt", "Sunday", "Friday")
	b.waitForText(".since ins", "Friday")
	b.waitFor(`window.isOld = true`)
	b.load("")
	b.waitFor(`!window.isOld`)
	b.clickText("button", "Save and settle")
	b.waitForText(".refusal pre", "+We sail on Friday.")
	wantFile(t, dir, "n.txt", strings.Replace(voyage, "Monday", "Friday", 1))
	resave(t, dir, "n.txt", "maps", "rope")
	b.clickText(".refusal button", "Save it")
	b.waitForText(".story", "Both changed "+liveMarkup)
	wantFile(t, dir, "n.txt", "We sail on both days.\n\nBring rope.\n\nHome by the twelfth.\n")
	b.wantInert()

	b.clickText("a", "Edit by hand")
	typeOver("2}", "5,}")
	b.clickText("button", "Save and settle")
	b.waitForText(".refusal", "JSON")
	typeOver(",}", "}\r<<<<<<< a\rb\r>>>>>>> c")
	b.clickText("button", "Save and settle")
	b.waitForText(".refusal", "conflict markers")
	wantFile(t, dir, "n.json", key("2"))

	d.scout(dir, 0, "resolve", b.text(`location.pathname.split("/").pop()`), "--take", "incoming")
	b.waitForText("tandem-settle", "was not saved")
	b.waitFor(area + `.value.includes("5}")`)
}

func TestPageRestores(t *testing.T) {
	b, d, dir := openPage(t, "/files/n.md?view=history", "tandem.yaml", "rules: [{path: '**', stamp: false}]", "n.md", voyage)
	for _, line := range []string{"One.\n", liveMarkup + "\n"} {
		d.scout(dir, 0, "append", "n.md", "--content", line)
	}
	d.want(0, "", "-C", dir, "mv", "n.md", "d/m.md")
	resave(t, dir, "d/m.md", "Monday", "Sunday")
	b.waitForText(".compare ins", "Sunday")
	b.waitForText(".timeline", "Moved from n.md")

	// A burst is undone alone.
	b.clickText(".timeline a", "2 saves")
	b.waitForText(".compare ins", liveMarkup)
	b.wantInert()
	b.clickText("a", "Undo this change")
	b.clickText("button", "Undo in 1 file")
	b.waitForText("h1", "Undone in 1 file")
	wantFile(t, dir, "d/m.md", strings.Replace(voyage, "Monday", "Sunday", 1))

	b.load(d.URL + "/files/d/m.md?view=history")
	b.waitForText("#connection", "Live")
	b.clickText(".timeline a", "2 saves")
	b.clickText(".timeline ol ol a", "v2")
	b.clickText("a", "Read v2")
	b.waitForText(".note", "We sail on Monday.")
	b.clickText(".banner button", "Restore")
	b.waitForText(".toast", "Restored")
	wantFile(t, dir, "d/m.md", voyage+"One.\n")

	Check(t, os.Remove(filepath.Join(dir, "d/m.md")))
	b.waitForText("h1", "was deleted")
	b.clickText("#view button", "Restore")
	b.waitForText(".note", "One.")
	wantFile(t, dir, "d/m.md", voyage+"One.\n")
}

func TestPageUndoesWhatItPreviewed(t *testing.T) {
	b, d, dir := openPage(t, "/undo", "kept.txt", voyage, "built.txt", voyage, "shell.txt", voyage)
	d.scout(dir, 0, "edit", "kept.txt", "--old", "Monday", "--new", liveMarkup)
	resave(t, dir, "kept.txt", "maps", "rope")
	d.scout(dir, 0, "write", liveMarkup+".txt", "--content", "New.\n")
	d.scout(dir, 0, "edit", "built.txt", "--old", "Monday", "--new", "Tuesday")
	d.want(0, "", "-C", dir, "edit", "built.txt", "--old", "Tuesday", "--new", "Friday")
	command := func(event string) {
		d.hook(fmt.Sprintf(`{"hook_event_name":%q,"session_id":"s","cwd":%q,"tool_name":"Bash","tool_use_id":"1","tool_input":{"command":"make"}}`, event, dir), "claude", "--as", "scout")
	}
	command("PreToolUse")
	resave(t, dir, "shell.txt", "tenth", "twelfth")
	command("PostToolUse")

	b.waitFor(`(s => s.querySelector("[value='agent:scout']") && (s.value = "agent:scout", s.dispatchEvent(new Event("change", {bubbles: true}))))(document.querySelector("[name=actor]"))`)
	b.waitForText(".undo-file del", liveMarkup)
	b.waitForText(".undo-file .badge", "Needs review")
	b.waitForText("button", "Undo in 3 files")
	b.wantInert()
	d.scout(dir, 0, "write", "later.txt", "--content", "Not previewed.\n")
	b.waitForText(".banner", "More has been written")
	b.click(".doubts input")
	b.clickText("button", "Undo in 4 files")
	b.waitForText("h1", "Undone in 3 files")
	b.waitForText("#undo-result a.row", "built.txt")
	wantFile(t, dir, "kept.txt", strings.Replace(voyage, "maps", "rope", 1))
	wantFile(t, dir, "shell.txt", voyage)
	wantFile(t, dir, "later.txt", "Not previewed.\n")
	d.want(1, "does not exist", "-C", dir, "read", liveMarkup+".txt")

	b.clickText("a", "Undo the undo")
	b.clickText("button", "Undo in 3 files")
	b.waitForText("h1", "Undone in 3 files")
	wantFile(t, dir, liveMarkup+".txt", "New.\n")
}
