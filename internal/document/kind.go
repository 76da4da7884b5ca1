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

// AllowsComments reports whether name is one of the JSON files that their own programs read with comments and trailing commas.
func AllowsComments(name string) bool {
	base, dir := strings.ToLower(path.Base(name)), path.Base(path.Dir(name))
	return dir == ".vscode" || dir == ".zed" || strings.HasPrefix(base, "tsconfig.") || strings.HasPrefix(base, "jsconfig.") ||
		strings.HasSuffix(base, "devcontainer.json") || base == ".eslintrc.json"
}

// IsYAML reports whether name should hold YAML.
func IsYAML(name string) bool {
	return strings.EqualFold(path.Ext(name), ".yaml") || strings.EqualFold(path.Ext(name), ".yml")
}

// KeySearchSize is how much of a file IsPrivateKey looks at.
const KeySearchSize = 32 << 10

// IsPrivateKey recognises a PEM, OpenSSH, PGP or PuTTY private key, which is
// often saved under a name that says nothing. The key may follow certificates or
// comments, or be a service account's. A note may quote one, unless it starts with it.
func IsPrivateKey(name string, content []byte) bool {
	head := bytes.TrimLeft(content[:min(len(content), KeySearchSize)], bom+" \t\r\n")
	for line := range bytes.Lines(head) {
		line = bytes.TrimPrefix(bytes.TrimSpace(line), []byte(`"private_key": "`))
		if bytes.HasPrefix(line, []byte("-----BEGIN ")) && bytes.Contains(line, []byte("PRIVATE KEY")) ||
			bytes.HasPrefix(line, []byte("PuTTY-User-Key-File-")) {
			return true
		}
		if IsMarkdown(name) {
			break
		}
	}
	return false
}
