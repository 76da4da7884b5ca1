package main

import (
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var licenceName = regexp.MustCompile(`(?i)^(licen[sc]e|copying|notice|patents)([-_.].*)?$`)

// licences returns the texts that cover what is linked into the target's binary: for each
// package, those in its directory and in the ones above it, up to its module's.
func (t target) licences() ([]file, error) {
	const format = `{{if and .Module (not .Module.Main)}}{{.Module.Path}}|{{.ImportPath}}|{{.Module.Dir}}{{end}}`
	listing, err := t.goOutput("list", "-deps", "-f", format, program)
	if err != nil {
		return nil, err
	}
	texts := map[string][]byte{}
	for line := range strings.Lines(listing) {
		fields := strings.SplitN(strings.TrimSpace(line), "|", 3)
		module, covered := fields[0], false
		for pkg := fields[1]; len(pkg) >= len(module); pkg = path.Dir(pkg) {
			found, err := collect(texts, filepath.Join(fields[2], strings.TrimPrefix(pkg, module)), pkg)
			if err != nil {
				return nil, err
			}
			covered = covered || found
		}
		if !covered {
			return nil, fmt.Errorf("%s has no licence file, so it cannot be shipped", module)
		}
	}
	// Go's own is the same text, and not every installation of Go has it in the same place.
	if texts["go/LICENSE"] = texts["golang.org/x/sys/LICENSE"]; texts["go/LICENSE"] == nil {
		return nil, fmt.Errorf("golang.org/x/sys is not linked for %s, so Go's licence must come from elsewhere", t.os)
	}
	var files []file
	for _, name := range slices.Sorted(maps.Keys(texts)) {
		files = append(files, file{name: "licences/" + name, content: texts[name]})
	}
	return files, nil
}

func collect(texts map[string][]byte, dir, pkg string) (found bool, err error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if err == nil && !entry.IsDir() && licenceName.MatchString(entry.Name()) && path.Ext(entry.Name()) != ".go" {
			texts[pkg+"/"+entry.Name()], err = os.ReadFile(filepath.Join(dir, entry.Name()))
			found = true
		}
	}
	return found, err
}
