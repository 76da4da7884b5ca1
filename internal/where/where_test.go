package where

import (
	"errors"
	"testing"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/testkit"
)

func TestExpressions(t *testing.T) {
	fields := []byte(`{"rating":4,"half":4.5,"quoted":"4","id":"007","big":9007199254740993,"title":"Moby Dick","done":true,"none":null,"due-date":"2026-03-01",
		"date":"2026-01-02","count":2,"type":"book","genre":"noir","list":["a",1],"author":{"name":"Melville"},"cast":[{"age":30},{}],"at":"2026-01-02T23:30:00-05:00"}`)
	record := func(name string) any {
		if name == "tags" {
			return Tags{"Sea/whales"}
		}
		return Decode(document.Member(fields, name))
	}
	for want, sources := range map[bool][]string{
		true: {
			`rating >= 4 && half > rating && quoted == 4 && quoted < 10`, `done`, `!gone`, `gone == nil && none == nil && rating != nil`, `gone != 1`,
			`gone > 1 || rating == 4`, `not (gone > 1)`, `gone * 2 > 1 or -gone < 1 or len(gone) == 0`, `lower(gone) == "a" || lower(title) startsWith "moby"`,
			`gone.a.b == nil && author.name == "Melville" && author?.name != nil && "name" in author`, `(gone ?? 3) == 3`, `gone ? false : true`,
			`"sea" in tags && "#SEA/Whales" in tags && tags contains "sea" && "whales" not in tags && len(tags) == 1`, `"noir" in genre && genre in ["noir", "crime"]`,
			`any(cast, .age > 20) && !any(gone, # > 1) && list[-1] == 1 && list == ["a", 1]`, `title matches "^M.*k$" && title contains "y D"`, `rating in 1..5`,
			`type == "book" && count == 2 && date == "2026-01-02" && $env["due-date"] > date`, `let n = rating; n + 1 == 5`, `5 - 1 == rating`,
			`date > "2025-9-30"`, `date == "January 2nd, 2026"`, `date == "2 Jan 2026"`, `date == "02.01.2026"`, `date == "2026/01/02"`, `date == "[[2026-01-02]]"`,
			`date > 2025-12-09 && date < 2026-01-08`, `date >= "2026" && date == "2026-01" && date < 2027`, `date == date("2026-01-02") && date(date).Year() == 2026 && at.Day() == 2`,
			`at == date && at <= "2026-01-02" && at > "2026-01-03T04:00:00Z" && at == "Sat, 03 Jan 2026 04:30:00 GMT" && at == "2026-01-03 05:30 +01:00"`,
			`date + duration("2d") == "2026-01-04" && date > now() - duration("100y")`, `big > 9007199254740992`,
			`rating < 4096/2 && rating < 4096/12 && rating < 2000-50 && 4096/2/2 == 1024`,
			`gone == null && rating != null`, `"rating" in $env && "gone" not in $env`, `date < 2026-06 && date == 2026-01 && date == 2026/01/02 && 2026 - 6 == 2020`,
			`at == date("2026-01-02") && date("2026-01-02") + duration("1d") > date && date("2026-01-02").Day() == 2`, `at == "Fri, 02 Jan 2026 23:30:00 EST"`,
			`date == "Jan. 2, 2026" && date < "Sept 5, 2026" && date < "Sept. 5, 2026"`,
		},
		false: {
			`gone`, `gone > 1`, `gone <= 1`, `gone == other`, `gone contains "a"`, `"a" in gone`, `title > 3`, `rating == "four"`, `id == "7"`, `none < 1`,
			`date > "soon"`, `date == "1/2/2026"`, `at > "2026-01-02"`, `gone matches "."`, `rating / "x" > 0`,
		},
	} {
		for _, source := range sources {
			e, err := Compile(source)
			if err != nil {
				t.Errorf("%s: %v", source, err)
				continue
			}
			if got, err := e.Holds(record); got != want || err != nil {
				t.Errorf("%s: got %v, %v", source, got, err)
			}
		}
	}
}

func TestAMistakeHasItsPosition(t *testing.T) {
	for source, want := range map[string][2]int{
		`rating = 4`: {1, 8}, `rating >= `: {1, 11}, "é &&\n  nope(1)": {2, 3}, `a matches "("`: {1, 11}, `a > date("soon")`: {1, 10}, `a == "b`: {1, 8},
		`a > 2026-02-30`: {1, 9},
	} {
		_, err := Compile(source)
		if e, ok := errors.AsType[*Error](err); !ok || [2]int{e.Line, e.Column} != want {
			t.Errorf("%s: got %#v, want %v", source, err, want)
		}
	}
}

func TestUnlikeValuesAreReported(t *testing.T) {
	e, err := Compile(`due < "2026-01-01"`)
	testkit.Check(t, err)
	if holds, _ := e.Holds(func(string) any { return "someday" }); holds || !e.Unordered {
		t.Fatal("text was compared with a date without a word")
	}
}

func TestSortKeysOrderLongNumbersAndMonths(t *testing.T) {
	values := []any{-1234567890123456789, -1234567890123456701, 2.5, "3", 1234567890123456701, 1234567890123456789, "2025-03", "2026-01-02", "April 2026", "Émile", "zoo", nil}
	for i := range len(values) - 1 {
		if KeyOf(values[i]).Compare(KeyOf(values[i+1]), false) >= 0 {
			t.Errorf("%v is not before %v", values[i], values[i+1])
		}
	}
}
