package syntax

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/testkit"
)

func isOverLimit(err error) bool {
	_, over := errors.AsType[*LimitError](err)
	return over
}

func TestSizesAreLimited(t *testing.T) {
	list := func(values int) string { return `["a,[",` + strings.Repeat("1,", values-3) + "1]" }
	testkit.Check(t, errors.Join(checkJSONSize(list(maxValues)), checkYAMLSize(strings.Repeat("x", maxYAML))))
	if err := checkJSONSize(list(maxValues + 1)); !isOverLimit(err) {
		t.Errorf("JSON: %v", err)
	}
	for _, text := range []string{strings.Repeat("x", maxYAML+1), strings.Repeat("-\n", maxValues+1)} {
		if _, err := ParseYAML(text); !isOverLimit(err) {
			t.Errorf("YAML: %v", err)
		}
	}
}

func TestAliasesAndNestingAreLimited(t *testing.T) {
	aliased := func(extra string) string {
		return "x: &x 1\na: &a [" + strings.Repeat("1,", 999) + "]\nb: [" + strings.Repeat("*a,", 250) + extra + "]\n"
	}
	deep := func(depth int) string { return "a: " + strings.Repeat("[", depth) + strings.Repeat("]", depth) }
	for text, refusal := range map[string]string{
		aliased(""): "", aliased("*x"): "250,000 values", deep(100): "", deep(101): "100 deep", "a: &a {<<: *a}": "refers to itself",
	} {
		root, err := document.SingleYAML(text)
		testkit.Check(t, err)
		if _, err := document.NodeJSON(root); (err == nil) != (refusal == "") || !strings.Contains(fmt.Sprint(err), refusal) {
			t.Errorf("%.30q: got %v, want %q", text, err, refusal)
		}
	}
}

func patched(t testing.TB, tree Tree, maxCopied int, steps ...string) (Tree, error) {
	patch, err := ParsePatch("[" + strings.Join(steps, ",") + "]")
	testkit.Check(t, err)
	return patch.Apply(tree, maxCopied)
}

func TestCopiesAreLimited(t *testing.T) {
	const double = `{"op":"copy","from":"/a","path":"/a/-"}`
	tree := mustParse(t, `{"a":[1]}`, false)
	if got, err := patched(t, tree, len("[1][1,[1]]"), double, double); err != nil || got.Root.JSON() != `{"a":[1,[1],[1,[1]]]}` {
		t.Errorf("got %s, %v", got, err)
	}
	if _, err := patched(t, tree, len("[1][1,[1]]")-1, double, double); !isOverLimit(err) {
		t.Errorf("got %v", err)
	}
}

func TestABatchIsLinearOrRefused(t *testing.T) {
	const keys = 5000
	spent := 0
	root, err := mustParse(t, "{}", false).Root.Batch(keys, func(i int, root *Node) (*Node, error) {
		spent = *root.draft.work
		return root.Set(fmt.Sprint(i), String("x")), nil
	})
	if err != nil || len(root.Items) != keys || spent > keys {
		t.Fatalf("%d keys took %d steps: %v", keys, spent, err)
	}
	for extra, isRefused := range []bool{false, true} {
		_, err = root.Batch(1, func(_ int, root *Node) (*Node, error) {
			*root.draft.work = maxWork - (2*keys - 1) + extra // a search, and a shift
			return root.Unset("0"), nil
		})
		if isOverLimit(err) != isRefused {
			t.Errorf("%d over the limit: %v", extra, err)
		}
	}
}

// Changing in place must not show: neither in the result, nor in the tree that it started from.
func TestAPatchIsItsStepsOneByOne(outer *testing.T) {
	const text = "a: # one\n- b: 1\n  a: [x, {b: 2}]\n- - y\n  - 'z'\nb:\n    # two\n    a: 1\n    b:\n"
	testkit.PropertyTimes(outer, 50, func(t *rapid.T) {
		place := rapid.Map(rapid.SliceOfN(rapid.SampledFrom([]string{"/a", "/b", "/c", "/0", "/-"}), 1, 2), func(tokens []string) string { return strings.Join(tokens, "") })
		start := mustParse(outer, text, true)
		want, steps := start, []string{}
		for range 80 {
			step, _ := json.Marshal(map[string]any{
				"op":   rapid.SampledFrom([]string{"add", "add", "remove", "replace", "move", "copy"}).Draw(t, "op"),
				"path": place.Draw(t, "path"), "from": place.Draw(t, "from"), "value": anyValue(1).Draw(t, "value"),
			})
			if next, err := patched(outer, want, 1<<20, string(step)); err == nil {
				want, steps = next, append(steps, string(step))
			}
		}
		if got, err := patched(outer, start, 1<<30, steps...); err != nil || got.String() != want.String() || start.String() != text {
			t.Fatalf("%s gives %v,\n%s\nwant\n%s", steps, err, got, want)
		}
	})
}
