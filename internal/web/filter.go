package web

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
)

// Patterns are compiled on first use, since every run of the CLI pays for package initialisation.
var (
	operatorPattern = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`[=!]=|[<>]|&&|\|\|`) })
	quotedPattern   = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(quoted) })
	termPattern     = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?:(` + quoted + `|\pL[\pL\pN_-]*):\s*)?(` + quoted + `|[^\s/]\S*)|(\S+)`)
	})
)

const quoted = `"(?:[^"\\]|\\.)*"`

// expressionOf turns what is typed above a table into the argument where. Each word must be in
// a row's name, title or values; key:word must be in that field, and key:"text" must be all of it.
// With a comparison in it, the filter is an expression already.
func expressionOf(filter string) string {
	bare := quotedPattern().ReplaceAllString(filter, `""`)
	if operatorPattern().MatchString(bare) || strings.Contains(bare, `"" in `) {
		return filter
	}
	var conditions []string
	for _, term := range termPattern().FindAllStringSubmatch(filter, -1) {
		key, _ := unquote(term[1])
		text, isWhole := unquote(term[2])
		values, test := `concat([last(split(path, "/")), title], values(frontmatter ?? {}))`, "contains"
		if key != "" {
			if values = fmt.Sprintf(`[$env[%q]]`, key); isWhole {
				test = "=="
			}
		}
		conditions = append(conditions, fmt.Sprintf(`any(flatten(%s), lower(string(# ?? "")) %s %q)`, values, test, strings.ToLower(text+term[3])))
	}
	return strings.Join(conditions, " && ")
}

func unquote(text string) (_ string, wasQuoted bool) {
	if inner, err := strconv.Unquote(text); err == nil && text[0] == '"' {
		return inner, true
	}
	return strings.Trim(text, `"`), false
}

// termOf is the filter for the rows in which a field has a value.
func termOf(key, value string) string {
	if term := termPattern().FindStringSubmatch(key + ":x"); term[1] != key {
		key = strconv.Quote(key)
	}
	return key + ":" + strconv.Quote(value)
}
