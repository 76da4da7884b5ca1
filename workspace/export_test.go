package workspace

import "github.com/tandem/tandem/internal/history"

func (w *Workspace) History() *history.History { return w.history }
