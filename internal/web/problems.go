package web

import (
	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/workspace"
)

const problemRows = 200

type problems struct {
	*workspace.CheckResult
	Path, NextURL string
}

func (v *visit) problems() (screen, error) {
	if !v.status.Ready {
		return v.indexing("Problems", ""), nil
	}
	p := problems{Path: v.query.Get("path")}
	var err error
	if p.CheckResult, err = run[workspace.CheckResult](v, "check", ops.CheckArgs{Path: p.Path, PageArgs: ops.PageArgs{Limit: problemRows, Cursor: v.query.Get("cursor")}}); err != nil {
		return screen{}, err
	}
	if p.Next != "" {
		p.NextURL = link("/problems", "path", p.Path, "cursor", p.Next)
	}
	return screen{Title: "Problems", Template: "problems", Data: p}, nil
}
