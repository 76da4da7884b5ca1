package share

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/workspace"
)

const (
	fileName = "shares.json"
	// tokenLength is that of rand.Text, which has 130 bits.
	tokenLength = 26
)

type stored struct {
	Links []Link `json:"links"`
}

// updating is enough of a lock, since one process at a time has a workspace open.
var updating sync.Mutex

var errDamaged = &workspace.Error{
	Code: workspace.IOError, Message: "the state's " + fileName + " is damaged, so no shared link works",
	SuggestedFix: "Share again. The damaged file is then set aside.",
}

// load asks the disk each time, so there is no copy in which a revoked link could live on.
func load(ws *workspace.Workspace) ([]Link, error) {
	name := filepath.Join(ws.StateDir(), fileName)
	content, err := os.ReadFile(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, &workspace.Error{Code: workspace.IOError, Message: fmt.Sprintf("cannot read the shared links: %v", err), SuggestedFix: "Check that file's permissions."}
	}
	var file stored
	if json.Unmarshal(content, &file) != nil || slices.ContainsFunc(file.Links, isMalformed) {
		return nil, errDamaged
	}
	return file.Links, nil
}

func isMalformed(l Link) bool {
	return l.ID == "" || len(l.Token) < tokenLength || l.Target.Path == "." || !fs.ValidPath(l.Target.Path)
}

// update returns once the result of change is on the disk.
func update(ws *workspace.Workspace, change func([]Link) []Link) error {
	updating.Lock()
	defer updating.Unlock()
	before, err := load(ws)
	if errors.Is(err, error(errDamaged)) && state.SetAside(ws.StateDir(), fileName) == nil {
		err = nil
	}
	if err != nil {
		return err
	}
	after := change(slices.Clone(before))
	if slices.Equal(before, after) {
		return nil
	}
	if err := state.WriteJSON(ws.StateDir(), fileName, stored{after}); err != nil {
		return &workspace.Error{
			Code: workspace.IOError, Message: fmt.Sprintf("cannot store the shared links: %v", err),
			SuggestedFix: "Check the state directory's permissions and free space. Deleting " + filepath.Join(ws.StateDir(), fileName) + " revokes every link.",
		}
	}
	return nil
}
