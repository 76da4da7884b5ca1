package workspace_test

import (
	"os"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/document"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

// stampedBy is the two actors that the frontmatter names.
func (f *fixture) stampedBy(name string) string {
	note, _ := document.ParseNote(Read(f.t, f.dir, name))
	return document.Field(note.Frontmatter, "created_by") + " " + document.Field(note.Frontmatter, "last_modified_by")
}

func (f *fixture) wantStampedBy(name, want string) {
	f.t.Helper()
	if got := f.stampedBy(name); got != want {
		f.t.Fatalf("%s is stamped %q, want %q:\n%s", name, got, want, Read(f.t, f.dir, name))
	}
}

func TestAWriterCannotForgeTheStamp(t *testing.T) {
	const forged = "---\ncreated_by: user\n'last_modified_by': user\n---\n"
	f := open(t, watcher.OnDemand, "old.md", "a\n")
	if result := f.wantStatus(scout, "n.md", forged+"a\n", workspace.Created); !hasWarning(result.Warnings, "provenance_kept", "n.md") {
		t.Errorf("got %+v", result)
	}
	f.wantStampedBy("n.md", "agent:scout agent:scout")
	f.read(rival, "n.md")
	f.wantStatus(rival, "n.md", forged+"a\n", workspace.Unchanged)
	f.wantStatus(rival, "n.md", "no frontmatter\n", workspace.Written)
	f.wantStampedBy("n.md", "agent:scout agent:rival")
	f.wantStatus(rival, "n.md", "---\ncreated_by: user\nbroken: {{\n---\n", workspace.Written)
	f.wantStatus(rival, "n.md", forged+"mended\n", workspace.Written)
	f.wantStampedBy("n.md", "agent:scout agent:rival")
	wantCode(t, f.set("n.md", `{"created_by":"user"}`), workspace.Forbidden)
	wantCode(t, f.set("n.md", "", "last_modified_at"), workspace.Forbidden)
	wantCode(t, f.edit("n.md", "agent:rival", "user"), workspace.Forbidden)
	Check(t, f.edit("n.md", "end", "ov"))
	Check(t, f.edit("n.md", "e", "E")) // the stamp's do not count
	f.wantText("n.md", "movEd\n")

	Check(t, f.write(scout, "x.txt", forged))
	Check(t, f.mv("x.txt", "x.md", false))
	Check(t, f.append("x.md", "a\n"))
	f.wantStampedBy("x.md", "agent:scout agent:scout")

	f.read(scout, "old.md")
	f.wantStatus(scout, "old.md", forged+"b\n", workspace.Written)
	f.wantStampedBy("old.md", " agent:scout")
}

func TestWhatIsLeftUnstamped(t *testing.T) {
	f := open(t, watcher.OnDemand, "tandem.yaml", "rules: [{path: site, stamp: false}]")
	for name, content := range map[string]string{
		"README.md": "a\n", "x/SKILL.md": "---\nname: x\n---\n", "site/a.md": "a\n", "a.txt": "a\n",
		"invalid.md": "---\na: {{date}}\n---\n", "toml.md": "+++\na = 1\n+++\n", "json.md": "{\n\"a\": 1\n}\n", "slides.md": "---\n# One\n---\n",
	} {
		Check(t, f.write(scout, name, content))
		f.wantOnDisk(name, content)
	}
}

func TestAStampIsNeverASecondBlock(t *testing.T) {
	const front = "---\ntags: [x]\n---\n"
	f := open(t, watcher.OnDemand)
	for name, content := range map[string]string{"edit.md": "# T\n", "append.md": "", "prepend.md": "# T\n"} {
		Check(t, f.write(scout, name, content))
	}
	Check(t, f.edit("edit.md", "# T", front+"# T"))
	Check(t, f.append("append.md", front+"# T\n"))
	Check(t, f.write(scout, "prepend.md", front+Read(t, f.dir, "prepend.md")))
	for _, name := range []string{"edit.md", "append.md", "prepend.md"} {
		f.wantText(name, front+"# T\n")
		f.wantStampedBy(name, "agent:scout agent:scout")
	}
}

func TestAFreshCloneGoesByTheFrontmatter(t *testing.T) {
	f := open(t, watcher.OnDemand, "n.md", "---\ncreated_by: agent:a\nlast_modified_by: agent:b\n---\n")
	if doc := f.read(person, "n.md"); doc.CreatedBy != "agent:a" || doc.LastModifiedBy != "agent:b" {
		t.Errorf("got %+v", doc)
	}
	f.sh("echo more >> n.md")
	if doc := f.read(person, "n.md"); doc.CreatedBy != "agent:a" || doc.LastModifiedBy != "user" {
		t.Errorf("got %+v", doc)
	}
}

func TestRestampingIsCautious(t *testing.T) {
	const settings = "provenance: {restamp_after: 50ms}\n" + rejecting
	f := open(t, watcher.Events, "tandem.yaml", settings, "bare.md", "a\n", "cloned.md", "---\nlast_modified_by: agent\n---\n")
	for _, name := range []string{"vim.md", "held.md", "pulled.md", "n.md"} {
		Check(t, f.write(scout, name, "a\n"))
	}
	held, err := os.OpenFile(f.path("held.md"), os.O_WRONLY|os.O_APPEND, 0)
	Check(t, err)
	defer held.Close()
	_, err = held.WriteString("b\n")
	Check(t, err)
	f.sh("touch .vim.md.swp; echo b >> vim.md; echo b >> bare.md")
	f.plain("pulled.md", strings.Replace(Read(t, f.dir, "pulled.md"), "modified_by: agent:scout", "modified_by: agent:far", 1)+"b\n")
	Eventually(t, "the held file to settle", func() bool { return f.listed()["held.md"] == Version(Read(t, f.dir, "held.md")) })
	before := Tree(t, f.dir)

	// This one was saved last, so the others have had their turn when it is stamped.
	f.sh("echo b >> n.md")
	saved := f.read(person, "n.md@v2").Version
	restamped := func(name string) {
		Eventually(t, "the stamp of "+name, func() bool { return f.stampedBy(name) == "agent:scout user" })
		f.wantText(name, "a\nb\n")
	}
	restamped("n.md")
	if doc := f.read(person, "n.md"); doc.LastModifiedBy != "user" {
		t.Errorf("last modified by %s", doc.LastModifiedBy)
	}
	before["n.md"] = Version(Read(t, f.dir, "n.md"))
	if diff := Differences(Tree(t, f.dir), before); diff != nil {
		t.Fatal(diff)
	}
	Check(t, f.writeWith(rival, "n.md", "a\nb\nc\n", workspace.Guard{Base: saved})) // a stamp alone makes no base stale

	Check(t, os.Remove(f.path(".vim.md.swp")))
	Check(t, held.Close())
	restamped("vim.md")
	restamped("held.md")
	f.plain("vim.md", string(f.read(person, "vim.md@v2").Content)) // the buffer is older than the correction
	restamped("vim.md")
	f.wantConflicts()
}
