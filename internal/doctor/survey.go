package doctor

import (
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"time"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state"
)

// walkBudget bounds each walk, for a disk that is slow. A count that it cuts short says "at least".
const walkBudget = 3 * time.Second

// survey is the part of the folder that the watcher follows.
type survey struct {
	// entries counts all that is in the dirs, ignored or not, as kqueue opens it all.
	dirs, entries int
	unreadable    []string
	// remote is the first directory below the root that is on a file system without events.
	remote, remoteKind string
	partial            bool
}

// survey lists directories, and opens no file but .gitignore.
func (e *exam) survey(ctx context.Context, folder *rootfs.FS) (s survey) {
	ctx, cancel := context.WithTimeout(ctx, walkBudget)
	defer cancel()
	rules, local := e.rules(folder), e.host.remoteKind(e.Root) == ""
	for queue := []string{"."}; len(queue) > 0; queue = queue[1:] {
		if s.partial = ctx.Err() != nil; s.partial {
			break
		}
		dir := queue[0]
		osPath := filepath.Join(e.Root, filepath.FromSlash(dir))
		if local {
			if s.remoteKind = e.host.remoteKind(osPath); s.remoteKind != "" {
				s.remote, local = dir, false
			}
		}
		entries, err := os.ReadDir(osPath)
		if err != nil && !rootfs.IsMissing(err) {
			s.unreadable = append(s.unreadable, dir)
		}
		s.dirs, s.entries = s.dirs+1, s.entries+len(entries)
		for _, entry := range entries {
			if entry.IsDir() && rules.Classify(path.Join(dir, entry.Name()), true) == pathrule.Visible {
				queue = append(queue, path.Join(dir, entry.Name()))
			}
		}
	}
	return s
}

func (e *exam) rules(folder *rootfs.FS) *pathrule.Rules {
	opts := pathrule.Options{Ignore: e.Settings.Ignore, Protect: slices.Concat(e.Settings.Protect, state.HeldProtections(e.StateDir)), ReadIgnoreFile: func(name string) string {
		content, _ := readRegular(folder, name)
		text, _, _ := document.Decode(content)
		return document.WithLF(text)
	}}
	if inside, ok := e.inFolder(e.stateBase()); ok {
		opts.StateDir = inside
	}
	return pathrule.New(opts)
}

func atLeast(partial bool) string {
	if partial {
		return "at least "
	}
	return ""
}
