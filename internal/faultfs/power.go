package faultfs

import (
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"github.com/tandem/tandem/internal/rootfs"
)

// model is what is safely on the disks, and what is on its way there. It promises what POSIX
// does, and that a rename is all or nothing: flushing a file saves its data and not its
// name, and flushing a directory saves its names and not their data.
type model struct {
	roots  map[string]*node
	inodes map[[2]uint64]*node
	// relinks are the changes to directories that have not been flushed, oldest first.
	relinks [][]link
}

// node is a file or a directory.
type node struct {
	mode      fs.FileMode
	data      []byte
	entries   map[string]*node
	unflushed []edit
}

// link gives a name in dir to a node, or with nil takes it away.
type link struct {
	dir  *node
	name string
	to   *node
}

type edit struct {
	at        int64
	data      []byte
	truncates bool
}

func (e edit) applyTo(data []byte) []byte {
	data = append(data, make([]byte, max(int(e.at)+len(e.data)-len(data), 0))...)
	if copy(data[e.at:], e.data); e.truncates {
		return data[:e.at]
	}
	return data
}

func (n *node) dropWrites() {
	n.unflushed = slices.DeleteFunc(n.unflushed, func(e edit) bool { return !e.truncates })
}

func inodeOf(info fs.FileInfo) [2]uint64 {
	details := rootfs.DetailsOf(info)
	return [2]uint64{details.Device, details.Inode}
}

func (m *model) add(info fs.FileInfo) *node {
	n := &node{mode: info.Mode(), entries: map[string]*node{}}
	m.inodes[inodeOf(info)] = n
	return n
}

func (m *model) known(info fs.FileInfo) *node {
	n := m.inodes[inodeOf(info)]
	if n == nil {
		return m.add(info)
	}
	n.mode = info.Mode()
	return n
}

func (m *model) relink(links ...link) { m.relinks = append(m.relinks, links) }

func (m *model) flush(n *node) {
	for _, e := range n.unflushed {
		n.data = e.applyTo(n.data)
	}
	n.unflushed = nil
	// A rename takes with it whatever was done to its other name before.
	type place struct {
		dir  *node
		name string
	}
	taken, due := map[place]bool{}, map[int]bool{}
	for i, links := range slices.Backward(m.relinks) {
		if due[i] = slices.ContainsFunc(links, func(l link) bool { return l.dir == n || taken[place{l.dir, l.name}] }); due[i] {
			for _, l := range links {
				taken[place{l.dir, l.name}] = true
			}
		}
	}
	var rest [][]link
	for i, links := range m.relinks {
		if !due[i] {
			rest = append(rest, links)
			continue
		}
		for _, l := range links {
			l.dir.entries[l.name] = l.to
		}
	}
	m.relinks = rest
}

// Flush makes all that is in the directories safe, as sync(1) does. Call it after changing them by other means than a rootfs.FS.
func (m *Machine) Flush() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.model = model{roots: map[string]*node{}, inodes: map[[2]uint64]*node{}}
	for _, top := range m.tops {
		m.roots[top] = m.load(top)
	}
}

func (m *Machine) load(name string) *node {
	info, err := os.Lstat(name)
	m.check(err)
	n := m.add(info)
	if info.IsDir() {
		entries, err := os.ReadDir(name)
		m.check(err)
		for _, entry := range entries {
			n.entries[entry.Name()] = m.load(filepath.Join(name, entry.Name()))
		}
	} else {
		n.data, err = os.ReadFile(name)
		m.check(err)
	}
	return n
}

func (m *Machine) check(err error) {
	if err != nil {
		m.t.Fatal(err)
	}
}

// Cut decides, for one change after another that was not flushed, whether it reached the disk.
type Cut func() bool

// PowerLoss drops all that was not flushed.
func PowerLoss() bool { return false }

// Kill keeps it all, as when only the process dies.
func Kill() bool { return true }

// Torn keeps some of it, and of a write perhaps one half.
func Torn(seed uint64) Cut {
	random := rand.New(rand.NewPCG(seed, 0))
	return func() bool { return random.IntN(2) == 0 }
}

// Image is the content of the disks, by OS path. Compare two with maps.Equal.
type Image map[string]Entry

// Entry is a file or a directory.
type Entry struct {
	Mode fs.FileMode
	Data string
}

// Image returns what the disks would hold if the machine stopped now. Call it from a Hook, or while nothing else runs.
func (m *Machine) Image(survives Cut) Image {
	relinked := map[*node][]link{}
	for _, links := range m.relinks {
		if survives() {
			for _, l := range links {
				relinked[l.dir] = append(relinked[l.dir], l)
			}
		}
	}
	image := Image{}
	var visit func(string, *node)
	visit = func(name string, n *node) {
		image[name] = Entry{n.mode, string(n.surviving(survives))}
		entries := maps.Clone(n.entries)
		for _, l := range relinked[n] {
			entries[l.name] = l.to
		}
		for _, base := range slices.Sorted(maps.Keys(entries)) {
			if entries[base] != nil {
				visit(filepath.Join(name, base), entries[base])
			}
		}
	}
	for _, top := range m.tops {
		visit(top, m.roots[top])
	}
	return image
}

func (n *node) surviving(survives Cut) []byte {
	data := slices.Clone(n.data)
	for _, e := range n.unflushed {
		parts := []edit{e}
		if half := len(e.data) / 2; half > 0 {
			parts = []edit{{at: e.at, data: e.data[:half]}, {at: e.at + int64(half), data: e.data[half:]}}
		}
		for _, part := range parts {
			if survives() {
				data = part.applyTo(data)
			}
		}
	}
	return data
}

// Boot makes the directories hold image, all flushed. Whatever had them open must be closed.
// A file that is as the image has it stays the same file.
func (m *Machine) Boot(image Image) {
	same := map[string]bool{}
	for _, top := range m.tops {
		m.check(filepath.WalkDir(top, func(name string, entry fs.DirEntry, err error) error {
			want, ok := image[name]
			if same[name] = err == nil && ok && entry.IsDir() == want.Mode.IsDir(); same[name] && !entry.IsDir() {
				data, _ := os.ReadFile(name)
				same[name] = string(data) == want.Data
			}
			if err != nil || same[name] {
				return err
			}
			if err := os.RemoveAll(name); err != nil || !entry.IsDir() {
				return err
			}
			return fs.SkipDir
		}))
	}
	for _, name := range slices.Sorted(maps.Keys(image)) {
		switch entry := image[name]; {
		case same[name]:
		case entry.Mode.IsDir():
			m.check(os.Mkdir(name, entry.Mode.Perm()))
		default:
			m.check(os.WriteFile(name, []byte(entry.Data), entry.Mode.Perm()))
		}
	}
	m.Flush()
}

// Crashes runs work once, and returns every distinct image that the machine could leave by stopping
// before one of its steps, as each of cuts has it.
func (m *Machine) Crashes(work func(), cuts ...Cut) (crashes []Crash) {
	m.Run(func(step Step) error {
		for _, cut := range cuts {
			image := m.Image(cut)
			if !slices.ContainsFunc(crashes, func(c Crash) bool { return maps.Equal(c.Image, image) }) {
				crashes = append(crashes, Crash{step, image})
			}
		}
		return nil
	}, work)
	return crashes
}

// Crash is what was left by stopping before a step.
type Crash struct {
	Before Step
	Image  Image
}
