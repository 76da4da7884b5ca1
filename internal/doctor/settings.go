package doctor

import (
	"errors"
	"strings"

	"github.com/spf13/afero"

	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/rootfs"
	"github.com/tandem/tandem/internal/state"
)

// checkSettings also sets e.Settings.
func (e *exam) checkSettings(folder *rootfs.FS) []Check {
	if e.Settings = new(config.Settings); e.site.NoWorkspace != nil {
		return nil
	}
	return []Check{e.loadSettings(folder)}
}

func (e *exam) loadSettings(folder *rootfs.FS) Check {
	const name = Name("settings")
	settings, err := readSettings(folder)
	if err == nil {
		e.Settings = settings
		if problems := settings.Problems(); len(problems) > 0 {
			return name.Error("invalid_setting", "Correct that line. `tandem check` lists all such entries, which have no effect.", "%s", problems[0].Reason).At(config.FileName, problems[0].Line)
		}
		if inactive := settings.Inactive(); len(inactive) > 0 {
			return name.Warning("inactive_settings", "Do not rely on those settings.", "this version of Tandem does not act on %s", strings.Join(inactive, ", ")).At(config.FileName, 0)
		}
		return name.OK("%s is valid", config.FileName)
	}
	outcome := "there are no earlier settings to go by"
	if earlier := e.earlierSettings(); earlier != nil {
		e.Settings, outcome = earlier, "the last good settings stay in force"
	} else if !rootfs.IsMissing(err) {
		outcome += ", so the workspace cannot be opened"
	}
	if rootfs.IsMissing(err) {
		return name.Warning("no_settings", "`tandem restore "+config.FileName+"` brings it back, and `tandem init` makes a new one.", "%s is missing; %s", config.FileName, outcome).At(config.FileName, 0)
	}
	fix, line := "Make it a file in the folder that you can read. It may be empty.", 0
	if syntax, ok := errors.AsType[*document.SyntaxError](err); ok {
		fix, line = "Correct that line of "+config.FileName+". Every key is optional.", syntax.Line
	}
	return name.Error("invalid_settings", fix, "%s: %s; %s", config.FileName, reason(err), outcome).At(config.FileName, line)
}

func readSettings(folder *rootfs.FS) (*config.Settings, error) {
	name, err := folder.Resolve(config.FileName)
	if err != nil {
		return nil, err
	}
	content, err := readRegular(folder, name)
	if err != nil {
		return nil, err
	}
	return config.Parse(content)
}

// readRegular neither follows a symlink nor hangs on a FIFO.
func readRegular(folder *rootfs.FS, name string) ([]byte, error) {
	if info, err := folder.Lstat(name); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() || info.Size() > document.MaxFrontmatter {
		return nil, errors.New("it is not a regular file of at most 1 MiB")
	}
	return afero.ReadFile(folder, name)
}

func (e *exam) earlierSettings() *config.Settings {
	if e.manifestErr != nil {
		return nil
	}
	content, ok := state.LastSettings(e.StateDir)
	if settings, err := config.Parse(content); ok && err == nil {
		return settings
	}
	return nil
}
