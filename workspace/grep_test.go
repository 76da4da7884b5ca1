package workspace_test

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tandem/tandem/index"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

func (f *fixture) grep(req workspace.GrepRequest) *workspace.GrepResult {
	f.t.Helper()
	result, err := f.Grep(f.t.Context(), req)
	Check(f.t, err)
	return result
}

func (f *fixture) grepLines(req workspace.GrepRequest) (lines []string) {
	f.t.Helper()
	for _, m := range f.grep(req).Matches {
		lines = append(lines, fmt.Sprintf("%s:%d:%s", m.Path, m.Line, m.Text))
	}
	slices.Sort(lines)
	return lines
}

func TestGrepFindsWhatRipgrepFinds(t *testing.T) {
	rg := Need(t, "rg")
	f := open(t, watcher.Events,
		"en.md", "---\ntitle: The Whale\n---\nCall me Ishmael.\n\nsnake_case and re-run, 42 times\nno final newline",
		"scripts.txt", "Привет, мир\nПРИВЕТСТВИЕ\nΟΔΟΣ οδος\nStraße STRASSE ſ K\ncafé cafe\u0301 CAFÉ\n東京都に行く\n한국어 문장\nภาษาไทย\nمرحبا ٤٢\nनमस्ते\na\u00a0b 🐋 — x\nİi Iı\n",
		"long.txt", strings.Repeat("filler ", 10_000)+"needle\n"+strings.Repeat("x", 66_000)+"pin"+strings.Repeat("y", 300)+"\n",
		"dos.txt", "\ufeffCall home\r\nlast word\r\n", "wide.txt", "\xff\xfeC\x00a\x00l\x00l\x00\n\x00", "binary.dat", "\x00Call\n", "bell.log", "\a Call\n",
		"cut.txt", "\xff\xfeC\x00a\x00l\x00l\x00\n\x00x", ".hidden/n.md", "Call\n", "empty.md", "",
	)
	for _, source := range []string{
		"Call", "^Call", "all m", "word$", "e$", "^$", "", ".", "needle", "xpiny", `x{5}pin`, "snake", "case and re", `\d+`, `^\w+$`, `\w+, \w+`, `\W\W\W`, `a\sb`, `^\S+ \S+$`,
		`\bмир\b`, `\bривет`, `\Bривет`, "привет", "οδοσ", "straße", "s k", "café", "cafe", "京都", "京", "都に行", "국어", "ไทย", "حب", "स्ते", "🐋", "—", "ii", "ı",
		`\p{Han}{3}`, `\p{Script=Greek}`, `\p{Lu}\p{Ll}+ `, `[^\W\d]{12}`, `[[:upper:]]{4}`, `\u00e9|\x{1F40B}`, `(?i)WHALE|ishmael`, `Is(hm)?ael|whale`, `[]x] *$`,
		`.{2000}`, `^(fil+er ){1001,}needle`, `^\x78{1,2500}pin`, `x{ 2 }p`, `\p{Uppercase}{3}`, `[\p{White_Space}]b`, `^\P{Alphabetic}`,
	} {
		for flag, opts := range map[string]index.PatternOptions{"-s": {}, "-i": {IgnoreCase: true}, "-F": {Fixed: true}, "-w": {Word: true}} {
			if flag == "-w" && !regexp.MustCompile(`^[\pL ]+$`).MatchString(source) {
				continue // ripgrep's versions differ on the rest
			}
			command := exec.CommandContext(t.Context(), rg, "--hidden", "-n", flag, "-e", source, "./")
			command.Dir, command.Env = f.dir, BareEnv(t.TempDir())
			out, _ := command.Output()
			if command.ProcessState.ExitCode() > 1 {
				t.Fatalf("ripgrep refuses %s", source)
			}
			var want, wantFiles []string
			for line := range strings.Lines(string(out)) {
				line = strings.TrimRight(strings.TrimPrefix(line, "./"), "\r\n")
				file, _, _ := strings.Cut(line, ":")
				want, wantFiles = append(want, line), append(wantFiles, file)
			}
			req := workspace.GrepRequest{Pattern: source, PatternOptions: opts}
			if got := f.grepLines(req); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
				t.Errorf("%s %s: got %.60q, want %.60q", flag, source, got, want)
			}
			if req.Files = true; !slices.Equal(f.grep(req).Files, slices.Compact(slices.Sorted(slices.Values(wantFiles)))) {
				t.Errorf("-l %s %s: got %q, want %q", flag, source, f.grep(req).Files, wantFiles)
			}
		}
	}
}

func scan(t *testing.T, dir string, pattern *regexp.Regexp) (lines []string) {
	for name, version := range Tree(t, dir) {
		if version == "dir" {
			continue
		}
		for i, line := range slices.Collect(strings.Lines(Read(t, dir, name))) {
			if line = strings.TrimSuffix(line, "\n"); pattern.MatchString(line) {
				lines = append(lines, fmt.Sprintf("%s:%d:%s", name, i+1, line))
			}
		}
	}
	slices.Sort(lines)
	return lines
}

func TestGrepEqualsAPlainScanThroughRandomEdits(t *testing.T) {
	parts := []string{"whale", "Whales", "sea", " ", " ", "\n", "é", "É", "東", "京", "[[a]]", "-"}
	text := rapid.Map(rapid.SliceOfN(rapid.SampledFrom(parts), 1, 10), func(s []string) string { return strings.Join(s, "") })
	source := rapid.Map(rapid.SliceOfN(rapid.SampledFrom([]string{"hale", "whale", "s", "sea", " ", "é", "東", "京", ".", "|", "(?i)", "^", "e$", "a+"}), 1, 3), func(s []string) string { return strings.Join(s, "") })
	names := rapid.SampledFrom([]string{"a.md", "b.md", "b.txt", "d/a.md", "d/c.json"})
	inModes(t, []watcher.Mode{watcher.Events, watcher.OnDemand}, func(outer *testing.T, mode watcher.Mode) {
		PropertyTimes(outer, 3, func(t *rapid.T) {
			f := unopened(outer, mode)
			for i := range 300 { // enough for the index to be saved
				f.plain(fmt.Sprintf("rest/%d.txt", i), "0")
			}
			f.open()
			for range 25 {
				switch name, other := names.Draw(t, "name"), names.Draw(t, "other"); rapid.IntRange(0, 7).Draw(t, "step") {
				case 0:
					_ = f.rm(name, true)
				case 1:
					_ = f.mv(name, other, true)
				case 2:
					_ = os.Rename(f.path(name), f.path(other))
				case 3:
					Check(outer, f.append(name, text.Draw(t, "text")))
				case 4:
					Check(outer, f.Close())
					f.plain(name, text.Draw(t, "text"))
					f.open()
				default:
					f.plain(name, text.Draw(t, "text"))
				}
				pattern := source.Draw(t, "pattern")
				if got, want := f.grepLines(workspace.GrepRequest{Pattern: pattern}), scan(outer, f.dir, regexp.MustCompile(pattern)); !slices.Equal(got, want) {
					t.Fatalf("%s: got %q, want %q", pattern, got, want)
				}
			}
			rebuilt := (&fixture{t: outer, dir: f.dir, opts: workspace.Options{StateDir: Dir(outer), Watch: watcher.OnDemand}}).open()
			if got, want := []any{f.list(), f.search("whale sea 東 é")}, []any{rebuilt.list(), rebuilt.search("whale sea 東 é")}; !reflect.DeepEqual(got, want) {
				t.Fatalf("the updated index gives %+v, and a rebuilt one %+v", got, want)
			}
			Check(outer, f.Close())
		})
	})
}

func TestGrepScopesAndPages(t *testing.T) {
	f := open(t, watcher.Events, "a.md", "x\nx\nx\n", "d/b.md", "x\n", "d/c.txt", "x\n", "dd/e.md", "x\n", ".env", "x\n", "out.log", "x\n", ".gitignore", "*.log\n")
	for want, scope := range map[string]workspace.Scope{
		"a.md d/b.md d/c.txt dd/e.md": {}, "d/b.md d/c.txt": {Path: "d"}, "a.md": {Path: "a.md"},
		"a.md d/b.md dd/e.md": {Globs: []string{"*.md"}}, "a.md dd/e.md": {Globs: []string{"!d"}}, "d/b.md": {Globs: []string{"d/*", "!*.txt"}},
	} {
		if got := f.grep(workspace.GrepRequest{Pattern: "^x", Files: true, Scope: scope}).Files; strings.Join(got, " ") != want {
			t.Errorf("%v: got %q, want %s", scope, got, want)
		}
	}
	var paged []string
	for page := (workspace.Page{Limit: 2}); ; {
		req := workspace.GrepRequest{Pattern: "x", Page: page}
		paged = append(paged, f.grepLines(req)...)
		if page.Cursor = f.grep(req).Next; page.Cursor == "" {
			break
		}
	}
	if all := f.grepLines(workspace.GrepRequest{Pattern: "x"}); len(all) != 6 || !slices.Equal(paged, all) {
		t.Errorf("the pages have %q of %q", paged, all)
	}
	for name, code := range map[string]workspace.Code{".env": workspace.Forbidden, "out.log": workspace.NotFound, "none": workspace.NotFound} {
		_, err := f.Grep(t.Context(), workspace.GrepRequest{Pattern: "x", Scope: workspace.Scope{Path: name}})
		wantCode(t, err, code)
	}
}

func TestGrepStreamsAFileTooLargeToIndex(t *testing.T) {
	const perPiece = 1 << 10
	line := strings.Repeat("-", 1023) + "\n"
	lines := slices.Repeat([]string{line}, workspace.MaxFileSize/len(line)+1)
	wanted := []int{perPiece - 1, perPiece, perPiece + 1, len(lines)}
	for _, n := range wanted {
		lines[n-1] = "pin" + line[3:]
	}
	f := open(t, watcher.OnDemand, "big.log", strings.Join(lines, ""))
	var got []int
	for _, m := range f.grep(workspace.GrepRequest{Pattern: "pin", Before: 2, After: 2}).Matches {
		if got = append(got, m.Line); len(m.Before) != 2 || len(m.After) != min(2, len(lines)-m.Line) || m.Before[1]+"\n" != lines[m.Line-2] {
			t.Errorf("line %d has the wrong context", m.Line)
		}
	}
	if !slices.Equal(got, wanted) {
		t.Fatalf("got the lines %v, want %v", got, wanted)
	}
}

func TestTheSavedIndexIsDisposableAndKeepsNoPurgedWord(t *testing.T) {
	f := unopened(t, watcher.OnDemand, "pw.txt", "hunter2hunter2", "tandem.yaml", "ephemeral: [logs/]", "logs/a.json", `{"k":"fleeting"}`)
	for i := range 300 {
		f.plain(fmt.Sprintf("n/%d.md", i), fmt.Sprintf("note%d\n", i))
	}
	Check(t, f.open().Close())
	saved := filepath.Join(f.StateDir(), "index")
	whole := Read(t, saved, "")
	for _, content := range []string{"", whole[:len(whole)/2], strings.Replace(whole, "note17", "nope17", 1), whole} {
		Write(t, saved, "", content)
		if got := f.open().grep(workspace.GrepRequest{Pattern: "note17", Files: true}).Files; len(got) != 11 {
			t.Fatalf("found %q", got)
		}
		Check(t, f.Close())
	}
	if found := f.open().grep(workspace.GrepRequest{Pattern: "fleeting"}).Matches; len(found) != 1 || strings.Contains(whole, "fleeting") {
		t.Errorf("an ephemeral file is in the saved index, or is not found: %v", found)
	}
	_, err := f.Prune(t.Context(), person, workspace.PruneRequest{Before: time.Now()})
	if _, gone := os.Stat(saved); err != nil || gone == nil {
		t.Errorf("a prune left the saved index: %v", err)
	}
	Check(t, f.Close())
	Check(t, f.open().rm("pw.txt", true))
	_, err = f.Purge(t.Context(), person, workspace.PurgeRequest{Path: "pw.txt"})
	Check(t, err)
	for range 2 { // while it runs, and once it has saved the index again
		Check(t, fs.WalkDir(os.DirFS(f.StateDir()), ".", func(name string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() && strings.Contains(Read(t, f.StateDir(), name), "hunter2") {
				t.Errorf("%s still has the secret", name)
			}
			return err
		}))
		Check(t, f.Close())
	}
	if !strings.Contains(whole, "hunter2") {
		t.Fatal("the saved index never had it")
	}
}

func TestGrepReadsUpToTheBlockWithANUL(t *testing.T) {
	f := open(t, watcher.OnDemand, "late.log", "pin\n"+strings.Repeat("filler\n", 20_000)+"\x00\npin\n", "early.log", "pin\n\x00")
	if got := f.grepLines(workspace.GrepRequest{Pattern: "pin"}); !slices.Equal(got, []string{"late.log:1:pin"}) {
		t.Errorf("got %q", got)
	}
}
