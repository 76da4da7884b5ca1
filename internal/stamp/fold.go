package stamp

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tandem/tandem/internal/document"
)

const (
	// minFolded is the size in bytes from which frontmatter is folded, since a write parses it for its stamp several times.
	minFolded = 4 << 10
	foldMark  = "tandem-fold-"
)

// fold puts one line in the place of each run of keys that are not the stamp's, if the YAML is
// so simple that its lines stand on their own. unfold puts the runs back.
func fold(yaml string) (folded string, unfold func(string) string) {
	if len(yaml) < minFolded || strings.Contains(yaml, foldMark) || !document.IsSimpleYAML(yaml) {
		return yaml, func(text string) string { return text }
	}
	var out strings.Builder
	var pairs []string
	// A run is yaml[start:end]. The comments after it stay out, since they belong to what follows.
	done, start, end, at, inRun := 0, 0, 0, 0, false
	endRun := func() {
		if inRun {
			line := foldMark + strconv.Itoa(len(pairs)) + ": 0\n"
			out.WriteString(yaml[done:start] + line)
			pairs, done, inRun = append(pairs, line, yaml[start:end]), end, false
		}
	}
	for line := range strings.Lines(yaml) {
		key, _, _ := strings.Cut(line, ":")
		switch content := strings.TrimLeft(line, " \n"); {
		case content == "" || content[0] == '#':
		case slices.Contains(Keys[:], key):
			endRun()
		case !inRun && line[0] != ' ' && line[0] != '-':
			start, end, inRun = at, at+len(line), true
		default:
			end = at + len(line)
		}
		at += len(line)
	}
	endRun()
	return out.String() + yaml[done:], strings.NewReplacer(pairs...).Replace
}
