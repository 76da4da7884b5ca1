package document

import (
	"bytes"
	"path"
	"strings"
)

// IsMarkdown reports whether name is a note, which may have frontmatter.
func IsMarkdown(name string) bool {
	switch strings.ToLower(path.Ext(name)) {
	case ".md", ".markdown", ".mdown", ".mdx", ".qmd", ".rmd":
		return true
	}
	return false
}

// IsJSON reports whether name should hold one JSON value.
func IsJSON(name string) bool { return strings.EqualFold(path.Ext(name), ".json") }

// IsPrivateKey reports whether content starts as a PEM, OpenSSH, PGP or PuTTY
// private key does. Keys are often saved under names that say nothing.
func IsPrivateKey(content []byte) bool {
	head := bytes.TrimLeft(content[:min(len(content), 200)], bom+" \t\r\n")
	line, _, _ := bytes.Cut(head, []byte("\n"))
	return bytes.HasPrefix(line, []byte("-----BEGIN ")) && bytes.Contains(line, []byte("PRIVATE KEY")) ||
		bytes.HasPrefix(line, []byte("PuTTY-User-Key-File-"))
}
