package config_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/config"
	. "github.com/tandem/tandem/internal/testkit"
)

func TestEveryKey(t *testing.T) {
	settings, err := config.Parse([]byte(`
ignore: ["node_modules/"]
protect: ["private/"]
ephemeral: ["logs/"]
types:
  book: {dir: ./research/books/, main: introduction.md, schema: book.json}
  people:
rules: [{path: "a/**", policy: review, owner: user, stamp: false}]
provenance: {restamp_after: 60s}
git: {commit: auto, quiet: 30s, remote: origin}
access: {groups: {readers: ["agent:a"]}, grants: [{to: readers, role: viewer, paths: ["**"]}]}
triggers: [{on: add, path: "inbox/**", action: file_it}, {cron: "0 7 * * *", agent: a, prompt: Tidy.}]
profiles: {default: [{provider: anthropic, model: M, base_url: U, api_key_env: K}]}
agents: {a: {profile: default, prompt: a.md, permission: auto_edit}}
`))
	Check(t, err)
	if settings.Types["book"].Dir != "research/books" || settings.Types["people"].Dir != "people" {
		t.Errorf("types: %v", settings.Types)
	}
	want := []string{"agents", "profiles", "triggers that start an agent"}
	if got := settings.Inactive(); !slices.Equal(got, want) {
		t.Errorf("inactive: %v", got)
	}
}

func TestFormsOfOneFile(t *testing.T) {
	for content, want := range map[string]int{
		"": 0, "# only a comment": 0, "---\n": 0, "ignore:\n": 0, config.Starter: 0,
		"\xef\xbb\xbfignore: [a]": 1, "ignore:\r\n  - a\r\n": 1, "---\nignore: [a]\n---\n": 1,
		"\xff\xfei\x00g\x00n\x00o\x00r\x00e\x00:\x00 \x00[\x00a\x00]\x00": 1,
	} {
		if settings, err := config.Parse([]byte(content)); err != nil || len(settings.Ignore) != want {
			t.Errorf("%q: %v, %v", content, settings, err)
		}
	}
}

func TestMistakesNameTheirLine(t *testing.T) {
	for content, want := range map[string]string{
		"\nignroe: [a]":                        `line 2: unknown key "ignroe"; the nearest known key is "ignore"`,
		"types:\n  book:\n    mian: a.md":      `line 3: unknown key "mian"; the nearest known key is "main"`,
		"ignore: node_modules":                 "line 1: ignore must be a list",
		"- a":                                  "line 1: the file must be keys",
		"git: {quiet: 30}":                     "line 1: quiet must be a duration",
		"ignore: [a]\nignore: [b]":             "line 2: mapping key \"ignore\" already defined",
		"ignore:\n  - !keep.log":               "line 2: YAML reads !keep.log as a tag",
		"protect: ['!.env']":                   "cannot make exceptions",
		"protect: ['[a']":                      "not a valid pattern",
		"types:\n  a: {dir: ../x}":             "line 2: the dir of",
		"types:\n  a: {dir: x}\n  b: {dir: x}": "line 3: the types",
		"ignore: []\n---\nprotect: [a]":        "line 2: a second document",
		"a: 1\n\tb: 2":                         "line 2",
		"rules:\n- {path: a, stamp: true}\n- {path: b, policy: reveiw}": `line 3: unknown policy "reveiw"; the nearest is "review"`,
		"rules: [{path: a, policy: }]":                                  "does nothing",
		"rules: [{policy: reject}]":                                     "needs a path",
		"rules: [{path: '[a'}]":                                         "not a valid pattern",
		"rules: [{path: a, policy: owner}]":                             "needs an owner",
		"rules: [{path: a, owner: 'a b'}]":                              "not an actor",
		"\nprovenance: {restamp_after: -1s}":                            "line 2: restamp_after cannot be negative",
		"\x00\x01":                                                      "not text",
	} {
		if _, err := config.Parse([]byte(content)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", content, err, want)
		}
	}
}

func TestTheLastRuleWins(t *testing.T) {
	settings, err := config.Parse([]byte(`
rules:
  - {path: "**/log.md", policy: append_only}
  - {path: /site/, stamp: false}
  - {path: "bots/*", owner: scout}
  - {path: café, policy: review}
  - {path: bots/free.md, policy: merge}
`))
	Check(t, err)
	for name, want := range map[string]config.Treatment{
		"log.md":          {Policy: "append_only", Stamp: true},
		"site/a/log.md":   {Policy: "append_only"},
		"bots/log.md":     {Policy: "owner", Owner: "agent:scout", Stamp: true},
		"bots/free.md":    {Policy: "merge", Stamp: true},
		"bots/deep/a.md":  {Policy: "merge", Stamp: true},
		"cafe\u0301/a.md": {Policy: "review", Stamp: true},
		"a/caf\u00e9":     {Policy: "merge", Stamp: true},
	} {
		if got := settings.TreatmentOf(name); got != want {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}
