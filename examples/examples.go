// Package examples embeds the workspace templates of `tandem init --template`.
package examples

import (
	"embed"
	"io/fs"
	"slices"
)

//go:embed reading all:inbox
var templates embed.FS

// Names lists the templates.
func Names() (names []string) {
	entries, _ := templates.ReadDir(".") // the embedded root is always there
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// Template returns the files of a template.
func Template(name string) (fs.FS, bool) {
	files, err := fs.Sub(templates, name)
	return files, err == nil && slices.Contains(Names(), name)
}
