package pathrule

import (
	"path"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

var (
	protectedDirs     = []string{"secrets", ".ssh", ".gnupg"}
	protectedNames    = []string{".git", "git~1"} // a worktree's .git is a file; git~1 is NTFS's alias
	protectedPrefixes = []string{".env", "credentials.json"}
	keyPrefixes       = []string{"id_rsa", "id_dsa", "id_ecdsa", "id_ed25519"}
	keyExtensions     = []string{".pem", ".key", ".p8", ".p12", ".pfx", ".ppk", ".jks", ".keystore"}
)

// isProtectedName applies the built-in protections to one folded path element.
func isProtectedName(base string, isDir bool) bool {
	if slices.Contains(protectedNames, base) || isDir && slices.Contains(protectedDirs, base) {
		return true
	}
	starts := func(prefix string) bool { return strings.HasPrefix(base, prefix) }
	ext := path.Ext(base)
	isKey := slices.Contains(keyExtensions, ext) || ext != ".md" && slices.ContainsFunc(keyPrefixes, starts)
	return !isDir && isKey || slices.ContainsFunc(protectedPrefixes, starts)
}

// fold spells text so that names which any file system treats as one are equal:
// case, Unicode form, and the invisible characters that HFS+ skips.
func fold(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return strings.ToLower(text)
	}
	visible := strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Cf, r) {
			return -1
		}
		return r
	}, text)
	return norm.NFC.String(cases.Fold().String(norm.NFD.String(visible)))
}

// foldName also drops what Windows drops: final dots and spaces, and a stream's name.
func foldName(base string) string {
	base, _, _ = strings.Cut(fold(base), "::$")
	if trimmed := strings.TrimRight(base, ". "); trimmed != "" {
		return trimmed
	}
	return base
}

// original returns the file that base is an editor's or a sync service's copy of, or base itself.
// The copy of a secret is as secret.
func original(base string) string {
	if name, ok := StandsFor(base); ok {
		return name
	}
	if name, _, ok := strings.Cut(base, ".sync-conflict-"); ok {
		return name + path.Ext(base[len(name)+1:])
	}
	if at := strings.Index(base, " ("); at > 0 && strings.Contains(base[at:], "conflict") {
		return base[:at] + base[at+max(strings.LastIndex(base[at:], ")")+1, 0):]
	}
	if ext := path.Ext(base); len(ext) == 4 && strings.HasPrefix(ext, ".sw") {
		return strings.TrimPrefix(strings.TrimSuffix(base, ext), ".")
	}
	return strings.Trim(strings.TrimSuffix(base, ".bak"), "#~")
}

var (
	ownerOnlyNames = []string{SettingsFile, IgnoreFile, ".gitattributes", ".mcp.json", ".claude.json", "opencode.json", "opencode.jsonc"}
	ownerOnlyDirs  = []string{".githooks", ".husky", ".claude", ".codex", ".gemini", ".cursor", ".opencode"}
)

// OwnerOnly reports whether name makes programs run or changes what is kept,
// and so is not for agents to write.
func OwnerOnly(name string) bool {
	elements := strings.Split(name, "/")
	for i, element := range elements {
		element = foldName(element)
		// The rest of .agents is where people have their agents keep plans.
		isSkills := element == "skills" && i > 0 && foldName(elements[i-1]) == ".agents"
		if i == 0 && element == "actions" || isSkills || slices.Contains(ownerOnlyDirs, element) || slices.Contains(ownerOnlyNames, element) {
			return true
		}
	}
	return false
}

// OwnerOnlyAtRoot lists the usual spellings of the names at the root that are OwnerOnly.
func OwnerOnlyAtRoot() []string {
	return slices.Concat(ownerOnlyNames, ownerOnlyDirs, []string{"actions", ".agents/skills"})
}

// ProtectedPatterns spells the built-in protections by name in gitignore syntax, as far as that can say them.
func ProtectedPatterns() (lines []string) {
	for _, prefix := range protectedPrefixes {
		lines = append(lines, prefix+"*")
	}
	for _, dir := range protectedDirs {
		lines = append(lines, dir+"/")
	}
	return lines
}
