package workspace

import "slices"

// preview is run as far as the write, with the same refusals.
func (s settling) preview() (*ResolveResult, error) {
	if err := s.mayDecide(); err != nil {
		return nil, err
	}
	result := &ResolveResult{Resolved: s.id, Took: s.took, DryRun: true, WriteResult: WriteResult{Path: s.path, Status: Unchanged}}
	if s.took == TakeCurrent {
		return result, nil
	}
	t, current, err := s.reach()
	if err != nil {
		return nil, err
	}
	next, d := absent(s.path), draft{}
	if !s.deletes() {
		if d, err = s.compose(current); err == nil {
			next, err = s.stamped(s.author(), t, current, &d)
		}
	}
	switch {
	case err != nil:
	case next.Version == current.Version:
	case next.exists():
		err = s.checkPut(s.author(), rewrite{force: s.req.Force, resolves: s.resolution}, t, current, next)
	default:
		err = s.checkRemoval(t, current)
	}
	if err != nil {
		return nil, err
	}
	if next.Version != current.Version {
		result.Status = outcomeOf(current, next, d.sent != nil, !s.isByPerson() && s.needsReview(s.author(), current))
	}
	result.Content, result.Diff = s.veil(s.path, next.content), s.diffText(s.path, "now", "after", current.content, next.content)
	result.Warnings = slices.Concat(d.warnings, next.Warnings)
	return result, nil
}
