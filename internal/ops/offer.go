package ops

import (
	"context"
	"encoding/json"
	"reflect"
	"slices"

	"github.com/tandem/tandem/workspace"
)

// Offer is what an operation that is a file has in the place of Params.
type Offer struct {
	// Takes is a JSON Schema of the arguments, or nil for any object.
	Takes json.RawMessage
	Usage string
	// Mount is a method and a path of its own, if it has one, and MountParams are the names in that path.
	Mount       string
	MountParams []string
}

// DefineOffered makes an operation that is given its arguments as they came. All names are its own, even FieldsArg.
func DefineOffered[R any](spec Spec, offer Offer, run func(context.Context, Call, json.RawMessage) (*R, error)) *Op {
	if offer.Takes == nil {
		offer.Takes = json.RawMessage(`{"type":"object"}`)
	}
	return &Op{
		Spec: spec, Offer: &offer, result: reflect.TypeFor[R](),
		run: func(ctx context.Context, call Call, args any) (any, error) {
			return run(ctx, call, args.(json.RawMessage))
		},
	}
}

// WithOffers adds the operations that are files at this moment. None can take the name of one that is built in.
func (t Table) WithOffers(call Call) Table {
	whole := slices.Clone(t)
	for _, op := range t {
		if op.Offers == nil {
			continue
		}
		for _, offered := range op.Offers(call) {
			if name := t.Spaced(offered.Name); !slices.Contains(whole.Names(), name) && len(t.Family(name)) == 0 {
				whole = append(whole, offered)
			}
		}
	}
	return whole
}

// Aside does work that takes long and may itself call Tandem. It returns the workspace to go on with, since
// a command lets go of that meanwhile. If it cannot have it back, the work has still been done.
func (c Call) Aside(ctx context.Context, work func(context.Context)) (*workspace.Workspace, error) {
	if c.Yield != nil {
		return c.Yield(ctx, work)
	}
	work(ctx)
	return c.Workspace, nil
}
