package pathrule_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/pathrule"
	. "github.com/tandem/tandem/internal/testkit"
)

func expect(t *testing.T, opts pathrule.Options, want pathrule.Class, names ...string) {
	t.Helper()
	if opts.ReadIgnoreFile == nil {
		opts.ReadIgnoreFile = func(string) string { return "" }
	}
	rules := pathrule.New(opts)
	for _, name := range names {
		if got := rules.Classify(name, false); got != want {
			t.Errorf("%q is of class %d, want %d", name, got, want)
		}
	}
}

func TestProtectedInEverySpelling(t *testing.T) {
	opts := pathrule.Options{Protect: []string{"Private/", "./diary/*.md", "café.md"}, Ignore: []string{"!.env", "build/"}, StateDir: "var/state"}
	expect(t, opts, pathrule.Protected,
		".git/config", "sub/.GIT/HEAD", ".git", "GIT~1/config", ".g\u200cit/config", ".env", ".ENV.local", "a/.envrc", "build/.env",
		"Credentials.JSON", "credentials.json.", "credentials.json::$DATA", ".credentials.json.swp", "#server.pem#", "server.pem~",
		"secrets/a", "a/SeCrEtS/b/c", "ſecrets/a", "secrets /a", "id_rsa", ".ssh/config", "ID_ED25519", "tls/Server.KEY", "a.\u212aey",
		"private/a", "x/PRIVATE/a", "Diary/today.MD", "cafe\u0301.md", "var/state/token")
	expect(t, opts, pathrule.Visible,
		".gitignore", ".github/ci.yml", "environment.md", "secrets", "secrets.md", "keys.md", "id_rsa_howto.md", "a.key/note.md", "x/diary/today.md", "var/other")
}

func TestNoPatternOfProtectMakesAnException(t *testing.T) {
	for _, exception := range []string{"!private/", "\ufeff!private/", "\u200b!*"} {
		expect(t, pathrule.Options{Protect: []string{"private/", exception}}, pathrule.Protected, "private/a.md")
	}
}

func TestLitter(t *testing.T) {
	expect(t, pathrule.Options{}, pathrule.Ignored,
		".n.md.swp", ".n.md.swx", "4913", "n.md~", ".#n.md", "#n.md#", "sedAb12Cd", "sedx9yzab", ".n.md.Xy12Zq", "n.md.tmp.123.456",
		"n.md.vsctmp", "n.md___jb_tmp___", ".syncthing.n.md.tmp", "~$report.docx", ".~lock.a.odt#", "a.zip.part", "a.crdownload",
		"d/.DS_Store", ".tandem-abc-DEF.tmp", "bad\xffname")
	expect(t, pathrule.Options{}, pathrule.Visible,
		"sediments", "sedan2024", "sedum.txt", "4913/notes.md", "4913.md", "#tag.md", "part", ".eslintrc.config", "movie.swf", "draft.tmp")
}

func TestIgnoreAgreesWithGit(t *testing.T) {
	dir := Dir(t)
	Write(t, dir,
		".gitignore", "# note\n*.log\n!keep.log\n/top.txt\nbuild/\ndocs/**/draft\nout/**\n!out/kept.txt\n[!a]x.txt\n{a,b}.txt\n\\#hash\nspace\\ \ntrail  \n**/deep/a/b\nsrc/*.gen\n",
		"sub/.gitignore", "!*.log\r\nlocal.txt\r\n/anchored\r\n")
	names := []string{
		"a.log", "keep.log", "x/a.log", "sub/a.log", "sub/y/a.log", "top.txt", "x/top.txt", "build/keep.log", "x/build/a", "y/build",
		"docs/draft", "docs/a/b/draft", "docs/drafts", "out/a", "out/kept.txt", "ax.txt", "bx.txt", "a.txt", "{a,b}.txt", "#hash", "space ", "trail",
		"deep/a/deep/a/b", "src/a.gen", "src/x/a.gen", "local.txt", "sub/y/local.txt", "sub/anchored", "sub/y/anchored",
	}
	for _, name := range names {
		Write(t, dir, name, "x")
	}
	Run(t, dir, "git", "init", "--quiet")
	tracked := strings.Split(Run(t, dir, "git", "ls-files", "-z", "--others", "--exclude-standard"), "\x00")
	opts := pathrule.Options{ReadIgnoreFile: func(name string) string {
		content, _ := os.ReadFile(filepath.Join(dir, name))
		return string(content)
	}}
	for _, name := range names {
		want := pathrule.Ignored
		if slices.Contains(tracked, name) {
			want = pathrule.Visible
		}
		expect(t, opts, want, name)
	}
	opts.Ignore = []string{"!a.log", "*.yaml", ".gitignore"}
	expect(t, opts, pathrule.Visible, "a.log", "tandem.yaml", "sub/.gitignore")
}

func TestOwnerOnly(t *testing.T) {
	for name, want := range map[string]bool{
		"tandem.yaml": true, "Tandem.YAML": true, "actions/x": true, "a/.gitignore": true, ".claude/settings.json": true, ".mcp.json": true,
		".agents/skills/x/run.sh": true, ".codex/hooks.json": true, "sub/.Gemini/settings.json": true, ".cursor/mcp.json": true, ".claude.json": true,
		"opencode.jsonc": true, "AGENTS.md": false, ".agents/plan.md": false, "skills/x.md": false, "agents/scout/notes.md": false,
		"notes/actions/x.md": false, "context.md": false, "actions.md": false,
	} {
		if pathrule.OwnerOnly(name) != want {
			t.Errorf("OwnerOnly(%q) is not %v", name, want)
		}
	}
}
