//go:build unix

package main

import (
	"fmt"
	"os"
	"strings"
	"testing"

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

	Run(t, dir, "mv", "d/n.md", "d/re named.md")
	b.waitFor(`location.pathname === "/files/d/re%20named.md"`)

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
