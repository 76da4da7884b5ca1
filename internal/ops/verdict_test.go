package ops_test

import (
	"context"
	"strings"
	"testing"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/ops"
	. "github.com/tandem/tandem/internal/testkit"
	"github.com/tandem/tandem/workspace"
)

type judgement struct {
	Bad      bool               `json:"bad"`
	Warnings workspace.Warnings `json:"warnings"`
}

func (j *judgement) Failed() bool { return j.Bad }

func TestAFailedVerdictKeepsItsFields(t *testing.T) {
	warnings := workspace.Warnings{
		{Severity: index.SeverityWarning, Message: "mild"},
		{Severity: index.SeverityError, Message: "grave", SuggestedFix: "Mend it.", Path: "n.md", Line: 2},
		{Severity: index.SeverityError, Message: "also grave"},
	}
	const failed = `{"ok":false,"error":{"code":"invalid","message":"grave (and 1 more; see warnings)","suggested_fix":"Mend it.","path":"n.md","line":2},`
	for _, c := range []struct {
		result     judgement
		args, want string
	}{
		{judgement{false, warnings}, `{}`, `{"ok":true,"bad":false,"warnings":[{`},
		{judgement{true, warnings}, `{}`, failed + `"bad":true,"warnings":[{`},
		{judgement{true, warnings}, `{"fields":"ok"}`, failed + `"warnings":[{`},
		{judgement{true, nil}, `{}`, `{"ok":false,"error":{"code":"invalid","message":"a check has failed",`},
	} {
		table := ops.Table{ops.Define(ops.Spec{Name: "judge"}, func(context.Context, ops.Call, struct{}) (*judgement, error) { return &c.result, nil })}
		reply, err := table.Invoke(t.Context(), ops.Call{}, "judge", []byte(c.args))
		Check(t, err)
		if !strings.HasPrefix(string(reply), c.want) || ops.IsFailedVerdict(reply) != c.result.Bad {
			t.Errorf("got %s, want %s", reply, c.want)
		}
	}
}
