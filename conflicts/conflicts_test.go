package conflicts_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tandem/tandem/conflicts"
	. "github.com/tandem/tandem/internal/testkit"
)

func ExampleDiff() {
	fmt.Print(conflicts.Diff("before", "after", []byte("a\nb\n"), []byte("a\r\nc\r\n")))
	// Output:
	// --- before
	// +++ after
	// @@ -1,2 +1,2 @@
	//  a
	// -b
	// +c
}

func ExampleCheck() {
	fmt.Println(conflicts.Check("", "") == conflicts.Clear, conflicts.Check("", "v2") == conflicts.Unread, conflicts.Check("v1", "") == conflicts.Stale)
	// Output: true true true
}

func TestGitAppliesEveryDiff(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	dir, want, patch := Dir(t), map[string]string{}, ""
	for i := range 200 {
		var from, to strings.Builder
		for range random.IntN(60) {
			line := fmt.Sprintln(random.IntN(20))
			if random.IntN(12) > 0 {
				from.WriteString(line)
			}
			if random.IntN(12) > 0 {
				to.WriteString(line)
			}
		}
		name, before, after := fmt.Sprint(i), from.String(), to.String()+strings.Repeat("no newline", random.IntN(2))
		Write(t, dir, name, before)
		want[name] = Version(after)
		if diff := conflicts.Diff("a/"+name, "b/"+name, []byte(before), []byte(after)); diff != "" {
			patch += fmt.Sprintf("diff --git a/%s b/%s\n%s", name, name, diff)
		}
	}
	patchDir := Dir(t)
	Write(t, patchDir, "patch", patch)
	if output := Run(t, dir, "git", "apply", "--verbose", patchDir+"/patch"); strings.Contains(output, "offset") {
		t.Errorf("a hunk has the wrong line numbers:\n%s", output)
	}
	if diff := Differences(Tree(t, dir), want); diff != nil {
		t.Error(diff)
	}
}

func TestDiffOfMoreLinesThanThereAreRunesBelowTheSurrogates(t *testing.T) {
	var lines strings.Builder
	for i := range 60000 {
		fmt.Fprintln(&lines, i)
	}
	after := strings.Replace(lines.String(), "\n55400\n", "\nchanged\n", 1)
	if diff := conflicts.Diff("a", "b", []byte(lines.String()), []byte(after)); !strings.Contains(diff, " 55399\n-55400\n+changed\n 55401\n") {
		t.Errorf("got %.300s", diff)
	}
}
