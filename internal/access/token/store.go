package token

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/tandem/tandem/internal/state"
	"github.com/tandem/tandem/workspace"
)

// FileName is the tokens' file in the state directory.
const FileName = "tokens.json"

// maxRevoked bounds how many revoked tokens are remembered. One that is forgotten is simply wrong.
const maxRevoked = 100

// stored has a checksum, since one flipped bit could change an actor, or take a revocation back, and still parse.
type stored struct {
	Tokens json.RawMessage `json:"tokens"`
	CRC    uint32          `json:"crc"`
}

// updating is enough of a lock, since one process at a time has a workspace open.
var updating sync.Mutex

var (
	errDamaged = &workspace.Error{
		Code: workspace.IOError, Message: "the state's " + FileName + " is damaged, so no named token works",
		SuggestedFix: "Make them again with `tandem token create`. The damaged file is then set aside.",
	}
	// errNoneWorks is for a token's holder, who is not told where the state is.
	errNoneWorks = &workspace.Error{
		Code: Unauthorized, Message: "no named token works, since their file is damaged or cannot be read",
		SuggestedFix: "Ask the folder's owner to run `tandem token list`, which says more.",
	}
)

// load asks the disk each time, so there is no copy in which a revoked token could live on.
func load(dir string) (tokens []Token, err error) {
	content, err := os.ReadFile(filepath.Join(dir, FileName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, &workspace.Error{Code: workspace.IOError, Message: fmt.Sprintf("cannot read the tokens: %v", err), SuggestedFix: "Check that file's permissions."}
	}
	var file stored
	if json.Unmarshal(content, &file) != nil || checksum(file.Tokens) != file.CRC || json.Unmarshal(file.Tokens, &tokens) != nil {
		return nil, errDamaged
	}
	return tokens, nil
}

func checksum(list json.RawMessage) uint32 {
	var compact bytes.Buffer
	_ = json.Compact(&compact, list) // it has been parsed or printed
	return crc32.ChecksumIEEE(compact.Bytes())
}

// update returns once the result of change is on the disk.
func update(ws *workspace.Workspace, change func([]Token) []Token) error {
	updating.Lock()
	defer updating.Unlock()
	before, err := load(ws.StateDir())
	if errors.Is(err, error(errDamaged)) && state.SetAside(ws.StateDir(), FileName) == nil {
		err = nil
	}
	if err != nil {
		return err
	}
	after := withoutLongRevoked(change(slices.Clone(before)))
	if slices.Equal(before, after) {
		return nil
	}
	list, err := json.Marshal(after)
	if err == nil {
		err = state.WriteJSON(ws.StateDir(), FileName, stored{list, checksum(list)})
	}
	if err != nil {
		return &workspace.Error{
			Code: workspace.IOError, Message: fmt.Sprintf("cannot store the tokens: %v", err),
			SuggestedFix: "Check the state directory's permissions and free space. Deleting " + filepath.Join(ws.StateDir(), FileName) + " revokes every named token.",
		}
	}
	return nil
}

func withoutLongRevoked(tokens []Token) []Token {
	revoked := slices.DeleteFunc(slices.Clone(tokens), func(t Token) bool { return !t.isRevoked() })
	slices.SortStableFunc(revoked, func(a, b Token) int { return a.Revoked.Compare(b.Revoked) })
	forgotten := revoked[:max(len(revoked)-maxRevoked, 0)]
	return slices.DeleteFunc(tokens, func(t Token) bool { return slices.Contains(forgotten, t) })
}
