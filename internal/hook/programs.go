package hook

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// readers write only where the shell redirects them. Tandem's own writes need no inferring.
const readers = " : [ basename cat cksum cmp column comm cut date df diff dirname du echo egrep exit export false fgrep file fold grep head hexdump id jq " +
	"less ls md5sum mkdir more nl od paste printenv printf ps pwd read readlink realpath rg rmdir seq set sha1sum sha256sum sleep stat tac tail test tr tree " +
	"true type uname wait wc which whoami "

// writesOf knows the programs with which agents commonly edit. writes is not nil for one that writes to its operands.
func (e *effects) writesOf(program string, flags, operands []string) (writes []string, bounded bool) {
	hasShort := func(letter string) bool {
		return slices.ContainsFunc(flags, func(flag string) bool { return !strings.HasPrefix(flag, "--") && strings.Contains(flag, letter) })
	}
	has := func(prefixes ...string) bool {
		return slices.ContainsFunc(flags, func(flag string) bool {
			return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(flag, prefix) })
		})
	}
	all, first := append([]string{}, operands...), ""
	if len(operands) > 0 {
		first = operands[0]
	}
	switch program {
	case "cd", "pushd":
		// After the command, the payload's directory may be the one that it has gone to.
		if _, err := os.Stat(join(e.dir, first)); err == nil || !strings.HasSuffix(e.dir, string(filepath.Separator)+filepath.Clean(first)) {
			e.dir = join(e.dir, first)
		}
		return nil, first != ""
	case "tee":
		if !hasShort("a") && !has("--append") {
			e.replace(all...)
		}
		return all, true
	case "rm", "touch", "truncate", "unlink":
		return all, true
	case "sed":
		if hasShort("i") || has("--in-place") {
			e.edit(all...)
			return all, true
		}
		return nil, true
	case "perl":
		if hasShort("i") {
			e.edit(all...)
			return all, true
		}
	case "cp", "mv":
		if len(operands) < 2 || hasShort("t") || has("--target-directory") {
			return nil, false
		}
		sources := all[:len(all)-1]
		writes = e.destinations(sources, all[len(all)-1])
		if program == "cp" { // mv more often brings back an edited copy
			e.replace(writes...)
		} else {
			writes = append(writes, sources...)
		}
		return writes, true
	case "awk":
		return nil, len(flags) == 0 && !strings.ContainsAny(first, ">|") && !strings.Contains(first, "system")
	case "find":
		return nil, !has("-exec", "-ok", "-delete", "-fprint", "-fls")
	case "sort":
		return nil, !hasShort("o") && !has("--output")
	case "git":
		return nil, slices.Contains([]string{"add", "blame", "branch", "diff", "fetch", "grep", "log", "ls-files", "push", "rev-parse", "show", "status"}, first)
	case "tandem":
		return nil, !slices.ContainsFunc(operands, func(word string) bool { return word == "run" || word == "action" })
	}
	return nil, program != "" && strings.Contains(readers, " "+program+" ")
}

// destinations keeps a copy into a directory from claiming all else that is there.
func (e *effects) destinations(sources []string, to string) (names []string) {
	if info, err := os.Stat(join(e.dir, to)); err != nil || !info.IsDir() {
		return []string{to}
	}
	for _, source := range sources {
		names = append(names, filepath.Join(to, filepath.Base(source)))
	}
	return names
}
