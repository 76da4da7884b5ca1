package workspace

import (
	"bytes"
	"errors"
	"io/fs"
	"maps"
	"slices"

	contextmd "github.com/tandem/tandem/context"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/rootfs"
)

// initOwner marks the temporary files of Init, which comes before the workspace has an id.
const initOwner = "init"

// Init makes the folder dir a workspace: it adds the files of template, which
// may be nil, and tandem.yaml and context.md. It never replaces a file, so it
// can be repeated. It returns the paths that it added, also on failure. A file that
// starts with #! is made executable.
func Init(dir string, template fs.FS) (added []string, err error) {
	files := map[string][]byte{config.FileName: []byte(config.Starter), contextmd.FileName: contextmd.Starter()}
	if template != nil {
		err := fs.WalkDir(template, ".", func(name string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				files[name], err = fs.ReadFile(template, name)
			}
			return err
		})
		if err != nil {
			return nil, diskError("read", "the template", err)
		}
	}
	folder, err := openFolder(dir)
	if err != nil {
		return nil, err
	}
	defer folder.Close()
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if _, err := folder.Lstat(name); err == nil {
			continue
		}
		if err := createStarter(folder, name, files[name]); err == nil {
			added = append(added, name)
		} else if !errors.Is(err, fs.ErrExist) {
			return added, diskError("create", name, err)
		}
	}
	return added, nil
}

// createStarter tries again if a start has swept its temporary file away, since Init holds no lock.
func createStarter(folder *rootfs.FS, name string, content []byte) error {
	perm := fs.FileMode(0o666)
	if bytes.HasPrefix(content, []byte("#!")) { // an embedded template has no modes
		perm = 0o777
	}
	if err := folder.CreateAtomic(name, content, perm, initOwner); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return folder.CreateAtomic(name, content, perm, initOwner)
}
