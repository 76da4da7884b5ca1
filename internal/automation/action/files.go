package action

import (
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"path"
	"runtime"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/pathrule"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/watcher"
	"github.com/tandem/tandem/workspace"
)

const (
	maxFiles     = 5_000
	maxTotalSize = 512 << 20
	// maxShown is the size of the largest file that trust shows. A larger one is known by its hash.
	maxShown = 64 << 10
	hashMark = "(SHA-256 "
)

// file is one of those in actions/.
type file struct {
	// source is name, with a symlink resolved.
	name, source string
	isExecutable bool
	role         role
	substance
}

// substance is what stands for a file's bytes.
type substance struct {
	stat watcher.Stat
	sum  [sha256.Size]byte
	// trusted is what the ledger holds for it.
	trusted string
	// text is all of the file if isWhole, and otherwise empty.
	text    string
	isWhole bool
	// firstLine is empty for a file that is not text.
	firstLine string
	isText    bool
}

// substances spares each run the hashing of every file. It is keyed by the OS path.
var substances sync.Map

type scanner struct {
	fs    *rootfs.FS
	rules *pathrule.Rules
	files []*file
	size  int64
}

// scan returns nothing unless there is a program among the files, since actions/ may be an ordinary folder of notes.
func scan(at Place) ([]*file, *workspace.Error) {
	fsys, err := rootfs.Open(at.Root)
	if err != nil {
		return nil, nil // a folder that is gone has no actions
	}
	defer fsys.Close()
	entries, _ := afero.ReadDir(fsys, config.ActionsDir)
	if !slices.ContainsFunc(entries, func(e fs.FileInfo) bool {
		return !e.IsDir() && isProgram(path.Join(config.ActionsDir, e.Name()), e.Mode()&0o111 != 0)
	}) {
		return nil, nil
	}
	s := scanner{fs: fsys, rules: rulesAt(at, fsys)}
	if err := s.visit(config.ActionsDir); err != nil {
		return nil, err
	}
	return s.files, nil
}

// rulesAt knows litter and protections. It heeds no .gitignore, since a program loads ignored files like any others.
func rulesAt(at Place, fsys *rootfs.FS) *pathrule.Rules {
	opts := pathrule.Options{Protect: state.HeldProtections(at.StateDir), ReadIgnoreFile: func(string) string { return "" }}
	text, isKept := state.LastSettings(at.StateDir)
	if info, err := fsys.Stat(config.FileName); !isKept && err == nil && info.Mode().IsRegular() && info.Size() <= document.MaxFrontmatter {
		text, _ = afero.ReadFile(fsys, config.FileName)
	}
	if settings, err := config.Parse(text); err == nil {
		opts.Protect = append(opts.Protect, settings.Protect...)
	}
	return pathrule.New(opts)
}

func (s *scanner) visit(dir string) *workspace.Error {
	entries, err := afero.ReadDir(s.fs, dir)
	if err != nil && !rootfs.IsMissing(err) {
		return errUnreadable(dir, err)
	}
	for _, entry := range entries {
		var failure *workspace.Error
		switch name := path.Join(dir, entry.Name()); {
		case !utf8.ValidString(name), entry.Name() == "__pycache__", s.rules.Classify(name, entry.IsDir()) != pathrule.Visible:
		case entry.IsDir():
			failure = s.visit(name)
		default:
			failure = s.add(name)
		}
		if failure != nil {
			return failure
		}
	}
	return nil
}

// add passes over a symlink that leads out of the folder, or to anything but a file that may be read.
func (s *scanner) add(name string) *workspace.Error {
	source, err := s.fs.Resolve(name)
	if err != nil || s.rules.Classify(source, false) == pathrule.Protected {
		return nil
	}
	info, err := s.fs.Lstat(source)
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	if s.size += info.Size(); len(s.files) == maxFiles || s.size > maxTotalSize {
		return problem(config.ActionsDir, 0, "Keep libraries and data elsewhere.", "%s/ has more than %d files or %d MiB, so no action runs", config.ActionsDir, maxFiles, maxTotalSize>>20)
	}
	f := &file{name: name, source: source, isExecutable: info.Mode()&0o111 != 0}
	key, stat := s.fs.Name()+"/"+name, watcher.StatOf(info)
	if last, ok := substances.Load(key); ok && !last.(substance).stat.Unsure && last.(substance).stat.Same(stat) {
		f.substance = last.(substance)
	} else if f.substance, err = s.weigh(f); rootfs.IsMissing(err) {
		return nil
	} else if err != nil {
		return errUnreadable(name, err)
	} else {
		f.stat = stat
		substances.Store(key, f.substance)
	}
	s.files = append(s.files, f)
	return nil
}

func (s *scanner) weigh(f *file) (w substance, err error) {
	opened, err := s.fs.Open(f.source)
	if err != nil {
		return w, err
	}
	defer opened.Close()
	hash := sha256.New()
	head, err := io.ReadAll(io.TeeReader(io.LimitReader(opened, maxShown+1), hash))
	if err != nil {
		return w, err
	}
	rest, err := io.Copy(hash, opened)
	hash.Sum(w.sum[:0])
	text, _, isText := document.Decode(head)
	if w.isText = isText; isText {
		w.firstLine, _, _ = strings.Cut(string(head), "\n")
	}
	isLibrary := strings.Contains(f.name, "/node_modules/") || strings.Contains(f.name, "/site-packages/")
	if isText && len(head) <= maxShown && !isLibrary && !document.IsPrivateKey(f.name, head) {
		w.text, w.isWhole = text, true
	}
	// Unless the text says exactly what the bytes are, their hash goes first.
	if w.trusted = w.text; !w.isWhole || text != string(head) || !utf8.Valid(head) || strings.HasPrefix(text, hashMark) {
		w.trusted = fmt.Sprintf("%s%x, %d bytes)\n%s", hashMark, w.sum, int64(len(head))+rest, strings.ToValidUTF8(w.text, "\ufffd"))
	}
	return w, err
}

func errUnreadable(name string, cause error) *workspace.Error {
	return problem(name, 0, "Check its permissions.", "%s cannot be read, so no action runs: %v", name, cause)
}

// whyNoProgram explains what the system would only call a format error, or a missing file.
func (f *file) whyNoProgram() *workspace.Error {
	switch {
	case !f.isText || runtime.GOOS == "windows":
		return nil
	case !strings.HasPrefix(f.firstLine, "#!"):
		return problem(f.name, 1, "Start it with a line such as #!/bin/sh, in UTF-8 with no byte-order mark.", "%s does not say which program runs it", f.name)
	case strings.HasSuffix(f.firstLine, "\r"):
		return problem(f.name, 1, "Save it with LF line ends.", "%s has CRLF line ends, which the system takes for a part of the interpreter's name", f.name)
	}
	return nil
}

// findDormant returns a script that would be the action name if it were executable, or "".
func findDormant(at Place, name string) string {
	fsys, err := rootfs.Open(at.Root)
	if err != nil {
		return ""
	}
	defer fsys.Close()
	entries, _ := afero.ReadDir(fsys, config.ActionsDir)
	for _, e := range entries {
		if file := path.Join(config.ActionsDir, e.Name()); e.Mode().IsRegular() && nameOf(file) == name && isProgram(file, true) && e.Mode()&0o111 == 0 {
			return file
		}
	}
	return ""
}
