// Package attention shares what people and agents are looking at: the page's tabs say
// what they show, agents can ask for that and move a tab, and all see who is at work on
// a file. It lives in the daemon's memory. The tabs tell a new daemon again.
package attention

import (
	"sync"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/state/layout"
	"github.com/tandem/tandem/workspace"
)

// Service is the attention of one workspace. The zero value is ready, and knows of nobody.
type Service struct {
	// mu is taken inside the workspace's own lock, so the workspace is never called under it.
	mu    sync.Mutex
	tabs  []*Tab
	marks marks
	// orders counts those that were given.
	orders int
}

// Ops returns the operations.
func (s *Service) Ops() ops.Table { return ops.Table{s.screenOp(), s.navigateOp(), s.whoOp()} }

// address is that of the daemon, or "" if there is none.
func address(ws *workspace.Workspace) string {
	daemon, _ := layout.Announced(ws.StateDir())
	return daemon.Page()
}

// noPage says that no tab is open, and how to get one. url is empty without a daemon.
func noPage(url string) string {
	if url == "" {
		return "No page is open, since no daemon is running. `tandem serve` starts one."
	}
	return "No page is open. The person can open " + url
}
