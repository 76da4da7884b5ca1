package action

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tandem/tandem/internal/access/token"
)

// depthVariable counts the actions that a process is inside of.
const depthVariable = "TANDEM_ACTION_DEPTH"

func depth() int {
	n, _ := strconv.Atoi(os.Getenv(depthVariable))
	return n
}

// environment is this process's, with what makes a `tandem` in the action act as its caller, here. copied has the trusted files.
func environment(at Place, req Request, copied string) []string {
	env := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, token.Variable+"=") || strings.HasPrefix(entry, "OLDPWD=")
	})
	if self, err := os.Executable(); err == nil { // a service's PATH seldom has it
		env = append(env, "PATH="+withDir(cmp.Or(os.Getenv("PATH"), "/usr/local/bin:/usr/bin:/bin"), filepath.Dir(self)), "TANDEM_BIN="+self)
	}
	// `python3 -c` would import from the root first, where any writer can put a json.py.
	env = append(env, "PYTHONSAFEPATH=1", "PYTHONPATH="+withDir(os.Getenv("PYTHONPATH"), copied))
	return append(env, "PWD="+at.Root, "TANDEM_WORKSPACE="+at.Root, "TANDEM_STATE_DIR="+filepath.Dir(at.StateDir),
		"TANDEM_ACTOR="+req.Actor.String(), "TANDEM_SESSION="+req.Actor.Session(),
		"TANDEM_ACTION="+req.Name, "TANDEM_TRIGGER="+req.Trigger, "TANDEM_PATH="+req.Path, depthVariable+"="+strconv.Itoa(depth()+1))
}

// withDir puts dir first, unless it is there already. It drops relative entries, which would be the folder's own files.
func withDir(searchPath, dir string) string {
	dirs := slices.DeleteFunc(filepath.SplitList(searchPath), func(d string) bool { return !filepath.IsAbs(d) })
	if !slices.Contains(dirs, dir) {
		dirs = slices.Insert(dirs, 0, dir)
	}
	return strings.Join(dirs, string(filepath.ListSeparator))
}
