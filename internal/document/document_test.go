package document_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/tandem/tandem/internal/document"
)

func TestFrontmatter(t *testing.T) {
	for name, c := range map[string]struct{ text, fields, body string }{
		"yaml in order":      {"---\nz: 1\na: [x, null]\n---\nbody\n", `{"z":1,"a":["x",null]}`, "body\n"},
		"spelling survives":  {"---\nd: 2026-01-02\nv: 1.10\no: 010\nid: 1234e56\nb: True\ny: yes\n---\n", `{"d":"2026-01-02","v":1.10,"o":"010","id":"1234e56","b":true,"y":"yes"}`, ""},
		"crlf":               {"---\r\na: b\r\n---\r\nbody\r\n", `{"a":"b"}`, "body\n"},
		"cr":                 {"---\ra: b\r---\rbody\r", `{"a":"b"}`, "body\n"},
		"blank lines first":  {"\n\n--- \na: b\n---", `{"a":"b"}`, ""},
		"fence in a value":   {"---\na: |\n  x\n  ---\n  y\nb: 1\n---\nbody", `{"a":"x\n---\ny\n","b":1}`, "body"},
		"dots close it":      {"---\na: b\n...\nbody", `{"a":"b"}`, "body"},
		"empty":              {"---\n---\nbody", `{}`, "body"},
		"aliases and merges": {"---\nbase: &b {x: 1, y: 2}\nuse: {<<: *b, y: 3}\n---\n", `{"base":{"x":1,"y":2},"use":{"y":3,"x":1}}`, ""},
		"toml":               {"+++\nz = 1\nd = 2026-01-02\n[[p]]\nb = 'x'\na = nan\n+++\nbody", `{"z":1,"d":"2026-01-02","p":[{"b":"x","a":"NaN"}]}`, "body"},
		"json":               {"{\n  \"a\": {\n    \"b\": 1\n  }\n}\nbody", `{"a":{"b":1}}`, "body"},
		"json, flat":         {"{\n\"a\": 1\n}\n\nbody", `{"a":1}`, "\nbody"},
		"json in fences":     {";;;\n\"a\": 1\n;;;\nbody", `{"a":1}`, "body"},
		"json as yaml":       {"---\n{\"a\": 1}\n---\nbody", `{"a":1}`, "body"},
	} {
		note, err := document.ParseNote(c.text)
		if err != nil || string(note.Frontmatter) != c.fields || note.Body != c.body {
			t.Errorf("%s: got %s, %q, %v", name, note.Frontmatter, note.Body, err)
		}
	}
}

func TestProseBetweenRulesIsNotFrontmatter(t *testing.T) {
	for _, text := range []string{
		"", "plain\n", "---\n# Heading\n---\n", "---\nJust a line.\n---\n", "---\n- a\n- b\n---\n",
		"---\nSee https://example.com, *[or not\n---\n", "---\n\nOnly one rule.\n", "text\n---\na: b\n---\n",
	} {
		if note, err := document.ParseNote(text); err != nil || note.Frontmatter != nil || note.Body != text {
			t.Errorf("%q: got %s, %q, %v", text, note.Frontmatter, note.Body, err)
		}
	}
}

func TestBrokenFrontmatterNamesItsLine(t *testing.T) {
	bomb := "---\na0: &a0 [x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 12; i++ {
		bomb += fmt.Sprintf("a%d: &a%d [%s]\n", i, i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 8))
	}
	for text, line := range map[string]int{
		"---\na: 1\ncreated: {{date}}\n---\n":                                          3,
		"\n---\nby:\n  - @name\n---\n":                                                 4,
		"---\na: 1\nb: 2\na: 3\n---\n":                                                 4,
		"---\ndate created: {{date}}\n---\n":                                           2,
		"---\ntitle: never closed\n\nbody\n":                                           1,
		"---\na: &a [*a]\n---\n":                                                       2,
		"---\na: &a {<<: *a}\n---\n":                                                   2,
		"+++\na = 1\nb = = 2\n+++\n":                                                   3,
		"{\n\"a\": 1,\n\"b\" 2\n}\n":                                                   3,
		"+++\n" + strings.Repeat("a.", 12000) + "a = 1\n+++\n":                         2,
		"{\n\"a\": " + strings.Repeat("[", 9998) + strings.Repeat("]", 9998) + "\n}\n": 2,
		bomb + "---\n":                                                                 2,
	} {
		note, err := document.ParseNote(text)
		if syntax, ok := errors.AsType[*document.SyntaxError](err); !ok || syntax.Line != line || note.Body != text {
			t.Errorf("%.40q: got %v, want an error at line %d", text, err, line)
		}
	}
}

func TestDecode(t *testing.T) {
	for content, want := range map[string]document.Form{
		"café":                            {Charset: document.UTF8},
		"\xef\xbb\xbfcafé":                {Charset: document.UTF8, BOM: true},
		"caf\xe9":                         {Charset: document.Legacy},
		"\xff\xfec\x00a\x00f\x00\xe9\x00": {Charset: document.UTF16LE, BOM: true},
		"\x00c\x00a\x00f\x00\xe9":         {Charset: document.UTF16BE},
		"\xff\xfe\x00\x00c\x00\x00\x00a\x00\x00\x00f\x00\x00\x00\xe9\x00\x00\x00": {Charset: document.UTF32LE, BOM: true},
	} {
		if text, form, ok := document.Decode([]byte(content)); !ok || text != "café" || form != want {
			t.Errorf("%q: got %q, %v, %v", content, text, form, ok)
		}
	}
	for _, binary := range []string{"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "a\x00b", "\xff\xfe\x00\xd8\x01\x00"} {
		if _, _, ok := document.Decode([]byte(binary)); ok {
			t.Errorf("%q passed for text", binary)
		}
	}
	if _, err := (document.Form{Charset: document.Legacy}).Encode("日本"); err == nil {
		t.Error("a code page took characters that it lacks")
	}
}

func FuzzDecodeRoundTrips(f *testing.F) {
	for _, seed := range []string{"a", "\x81\x8d\xe9", "\xff\xfea\x00", "\xef\xbb\xbf\xef\xbb\xbf\xe9", "\xfe\xff\xfe\xff\x00a", "a\x00b\x00c"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		if text, form, ok := document.Decode(content); ok {
			if again, err := form.Encode(text); err != nil || !bytes.Equal(again, content) {
				t.Errorf("%q came back as %q, %v", content, again, err)
			}
		}
	})
}

func FuzzFrontmatterIsAJSONObject(f *testing.F) {
	for _, seed := range []string{"---\na: &x {b: .inf}\nc: *x\n---\n", "+++\n[a.b]\nc = [1, {d = 07:00:00}]\n+++\n", "{\n\"a\": 1\n}\n", ";;;\n;;;"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if note, _ := document.ParseNote(text); note.Frontmatter != nil && (!json.Valid(note.Frontmatter) || note.Frontmatter[0] != '{') {
			t.Errorf("%q gave %s", text, note.Frontmatter)
		}
	})
}

func TestPrivateKeys(t *testing.T) {
	const key = "-----BEGIN EC " + "PRIVATE KEY-----\nnot a real key\n"
	for _, c := range []struct {
		name, content string
		want          bool
	}{
		{"deploy", key, true},
		{"pasted.md", "\n" + key, true},
		{"bundle.crt", "-----BEGIN CERTIFICATE-----\nx\n-----END CERTIFICATE-----\n" + key, true},
		{"account.json", "{\n  \"private_key\": \"" + key, true},
		{"howto.md", "A key looks like this:\n\n" + key, false},
		{"cert.crt", "-----BEGIN CERTIFICATE-----\n", false},
	} {
		if document.IsPrivateKey(c.name, []byte(c.content)) != c.want {
			t.Errorf("%s: want %v", c.name, c.want)
		}
	}
}
