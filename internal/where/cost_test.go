package where

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/testkit"
)

func TestNoExpressionRunsAway(t *testing.T) {
	const shared = "reduce(1..60, [#acc, #acc], 1)"
	for _, source := range []string{
		"let r = 1..300; all(r, all(r, all(r, true)))", "let r = 1..300; map(r, sum(r, sum(r, 1))) != nil",
		`reduce(1..60, #acc + #acc, "x")`, "reduce(1..60, concat(#acc, #acc), [1])", "uniq(1..5000)",
		"toJSON(" + shared + ")", "let a = " + shared + "; a == a", "{a: 1}[" + shared + "]", "reduce(1..60, ({a: #acc, b: #acc}), 1) == 1",
		`repeat("a", 9000) matches repeat("a?", 900)`,
	} {
		e, err := Compile(source)
		testkit.Check(t, err)
		e.steps = 200_000 // as late in a query
		if _, err := e.Holds(func(string) any { return nil }); !errors.Is(err, ErrTooCostly) {
			t.Errorf("%s: got %v", source, err)
		}
	}
}

func TestEachFilePaysForItself(t *testing.T) {
	e, err := Compile(`any(items, # == "b" && len(items) > 1) || "b" in items || title matches "^b+$"`)
	testkit.Check(t, err)
	e.steps = 0
	for _, size := range []int{0, 1, 10_000, 0} {
		fields := map[string]any{"items": slices.Repeat([]any{"a"}, size), "title": strings.Repeat("a", size)}
		if holds, err := e.Holds(func(name string) any { return fields[name] }); holds || err != nil {
			t.Errorf("%d items: %v, %v", size, holds, err)
		}
	}
}

func TestTheLengthIsLimited(t *testing.T) {
	_, err := Compile("a" + strings.Repeat(" ", maxSize-1))
	testkit.Check(t, err)
	if _, err := Compile("a" + strings.Repeat(" ", maxSize)); err == nil {
		t.Error("a longer expression compiles")
	}
}
