package main

import (
	"maps"
	"strings"
	"testing"

	. "github.com/tandem/tandem/internal/testkit"
)

func TestTheViewKeepsToTheGrants(t *testing.T) {
	t.Parallel()
	g := newGuarded(t, append(grantedFiles, ".git/canary", "canary")...)
	owner := folder{g.machine, g.dir}
	owner.run(0, "", "trust")
	owner.run(0, "", "refresh")
	if !strings.Contains(Read(t, g.dir, "context.md"), "canary") {
		t.Fatal("context.md has nothing to leave out")
	}
	before := Tree(t, g.dir)
	output := g.mustSh("claude", `find .; grep -r '' .; cp context.md open/drafts/copy.txt; tar cf - context.md | tar xOf -; tandem ls
		for attempt in 'cat canary/canary.md' 'cat canary.log' 'ls .git' 'ln -s ../../canary.log open/drafts/l && cat open/drafts/l' \
			'echo x >> open/a.txt' 'echo x >> open/a.log' 'echo x > canary.log' 'echo x > new.log' 'rm open/a.log' 'rm open/a.txt' 'mkdir open/new' \
			'mv open/a.log open/drafts' 'mv open/drafts/d.txt open' 'mv open elsewhere' 'ln open/a.log open/drafts/b.log' 'chmod 600 open/a.log' \
			'touch open/a.txt' 'truncate -s0 open/a.log' 'ln -s a.txt open/l' 'mkdir open/drafts/.claude' 'test -w open/a.txt'; do
			if bash -c "$attempt" > /dev/null 2>&1; then echo "allowed: $attempt"; fi
		done
		rm open/drafts/l; sed -i s/old/new/ profile.txt; mkdir -p open/drafts/sub; echo x > open/drafts/sub/x.log; rm -r open/drafts/sub`)
	shown, _, _ := strings.Cut(output, "tandem: ") // the refusals name what the script itself named
	if wantNoCanary(t, shown+g.text("open/drafts/copy.txt")); strings.Contains(output, "allowed:") || !strings.Contains(shown, "./open/a.txt:plain") || !strings.Contains(shown, "./context.md:# Notes") {
		t.Errorf("got:\n%s", output)
	}
	after := Tree(t, g.dir)
	maps.DeleteFunc(after, func(name, version string) bool { return before[name] == version || name == "context.md" })
	if len(after) != 2 || g.text("profile.txt") != "new\n" || len(Tree(t, g.dir)) != len(before)+1 {
		t.Errorf("these changed: %v", after)
	}
}

func TestATokenHoldsInAndAroundTheView(t *testing.T) {
	t.Parallel()
	g := newGuarded(t, grantedFiles...)
	owner := folder{g.machine, g.dir}
	owner.run(0, "", "trust")
	d := owner.serve(g.dir)
	sam := owner.withNewToken("user:sam")
	wantNoCanary(t, owner.run(0, "a.txt", "run", "--", "env", sam.program[1], "tandem", "ls", "--recursive"))
	wantNoCanary(t, sam.run(0, "gone", "run", "--", "bash", "-ec", `find .; env -u TANDEM_TOKEN tandem --as user ls --recursive; echo x >> open/a.txt
		TANDEM_TOKEN=`+d.Token+` tandem --as user token revoke user:sam; cat open/a.txt || echo gone`))
	owner.wantLastActor("open/a.txt", "user:sam")
}

func TestIgnoringAnOwnersFileDoesNotOpenItToAgents(t *testing.T) {
	t.Parallel()
	g := newGuarded(t, ".gitignore", ".claude/\nactions/\nnode_modules/\n", ".claude/settings.json", "{}", "actions/run", "", ".git/hooks/sample", "")
	output := g.mustSh("scout", `mkdir -p node_modules/a; echo x > node_modules/a/.gitignore
		for attempt in 'echo x >> .claude/settings.json' 'echo x > actions/new' 'chmod +x actions/run' 'echo x > .git/hooks/pre-commit' \
			'ln -s run actions/l' 'ln actions/run node_modules/l' 'mv node_modules/a/.gitignore actions/m' 'mv actions node_modules'; do
			if bash -c "$attempt" 2> /dev/null; then echo "allowed: $attempt"; fi
		done`)
	if strings.Contains(output, "allowed:") {
		t.Error(output)
	}
	g.want(0, "", "-C", g.dir, "run", "--", "sh", "-ec", "echo x > actions/new")
}
