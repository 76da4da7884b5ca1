// Package ops is the one table of operations. Each has a name, typed arguments,
// a typed result and help; the CLI, the HTTP API and the page are derived from
// it, and reach a workspace only through it.
package ops

import (
	"context"
	"reflect"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/internal/spell"
	"github.com/tandem/tandem/workspace"
)

// Spec is the part of an operation that is written by hand.
type Spec struct {
	// Name may be two words, which the CLI makes a subcommand.
	Name    string
	Summary string
	Details string
	// Family, on the first of the operations that share a first word, sums them all up.
	Family string
	// Examples are shell commands, one a line.
	Examples string
	// Role is the least that a held caller needs somewhere. With none, it is closed to them.
	Role access.Role
	// Local operations run a command or take a path outside the workspace. Only the CLI reaches them.
	Local bool
	// Personal operations give others access. Beyond the CLI only a person may run them, and never by MCP.
	Personal bool
	// Standalone operations need no open workspace.
	Standalone bool
	// PrefersWorkspace operations get the workspace if there is one, and otherwise run without.
	PrefersWorkspace bool
	// Query marks one that changes no file and reads no input, and whose text has no
	// local times. So the daemon can run its command line, and it is safe to run twice.
	Query bool
	// Confirm makes the CLI show the dry run and ask, on a terminal. The arguments must have DryRunArgs.
	Confirm bool
	// Revives marks an operation that may make a deleted folder again.
	Revives bool
	// OwnFields lets the argument fields name the listed files' own, such as a frontmatter key.
	OwnFields bool
}

// Op is an operation.
type Op struct {
	Spec
	Params []Param
	// Offers, if not nil, returns more operations, which come and go with files. Offer is set on those.
	Offers func(Call) Table
	Offer  *Offer

	args, result reflect.Type
	run          func(ctx context.Context, call Call, args any) (any, error)
}

// Call is who is running an operation, and on what.
type Call struct {
	Workspace *workspace.Workspace
	Actor     workspace.Actor
	// Remote is set by every door but the CLI.
	Remote bool
	// Bound says that a named token was used, which holds the actor to its grants even if it has none.
	Bound bool
	// Stopping, if not nil, ends when the door shuts. An operation that is only waiting then gives up.
	Stopping context.Context
	// Yield, if not nil, lets go of the workspace for Aside.
	Yield func(ctx context.Context, work func(context.Context)) (*workspace.Workspace, error)

	shape
	// ownFields are those of fields that the result does not have.
	ownFields []string
}

// UntilStopping returns a context that also ends with Stopping.
func (c Call) UntilStopping(ctx context.Context) (_ context.Context, release func()) {
	if c.Stopping == nil {
		return ctx, func() {}
	}
	ctx, cancel := context.WithCancel(ctx)
	forget := context.AfterFunc(c.Stopping, cancel)
	return ctx, func() { forget(); cancel() }
}

// WithFields makes a list that Run returns have the Values of these fields.
func (c Call) WithFields(names ...string) Call {
	c.ownFields = names
	return c
}

// shape is how much of the reply the caller wants.
type shape struct {
	fields  []string
	compact bool
}

// Define makes an operation. The tags of the struct A declare its parameters; see Param.
func Define[A, R any](spec Spec, run func(context.Context, Call, A) (*R, error)) *Op {
	return &Op{
		Spec: spec, Params: paramsOf(reflect.TypeFor[A]()),
		args: reflect.TypeFor[A](), result: reflect.TypeFor[R](),
		run: func(ctx context.Context, call Call, args any) (any, error) {
			if spec.Personal && call.Remote && call.Actor.IsAgent() {
				return nil, Errorf(workspace.Forbidden, "Ask the folder's owner to do it, on the page or with `tandem "+spec.Name+"`.",
					"%s is about who has access, so %s may not run it", spec.Name, call.Actor)
			}
			return run(ctx, call, args.(A))
		},
	}
}

// NewResult returns a pointer to an empty result, for a client to decode into.
func (op *Op) NewResult() any { return reflect.New(op.result).Interface() }

// Table is a set of operations, in the order in which help lists them.
type Table []*Op

// Core returns the operations on a workspace's files.
func Core(reporters ...Reporter) Table {
	return slices.Concat(Table{
		statusOp(reporters), lsOp(), entitiesOp(), readOp(), grepOp(), searchOp(), linksOp(), checkOp(),
		writeOp(), editOp(), appendOp(), setOp(), patchOp(), mvOp(), rmOp(), newOp(),
		conflictsOp(), resolveOp(), reopenOp(), lockOp(), unlockOp(),
		changesOp(), logOp(), activityOp(), diffOp(), blameOp(), restoreOp(), undoOp(), pruneOp(), purgeOp(), emitOp(),
	}, treeOps(), commentOps(), shareOps(), tokenOps(), contextOps(reporters), Table{versionOp()})
}

// Names lists the operations, in the table's order.
func (t Table) Names() []string {
	names := make([]string, len(t))
	for i, op := range t {
		names[i] = op.Name
	}
	return names
}

// mayRun is the one place that decides whether a door has an operation.
func (c Call) mayRun(op *Op) bool { return !op.Local || !c.Remote && (!c.Bound || op.IsDoor()) }

// IsDoor reports whether a local operation is only another way in, as a hook is, and so open to those who are held.
func (op *Op) IsDoor() bool { return op.Local && op.Role != access.None }

// IsLocalFor reports whether the CLI's call of an operation counts as local. With a named token, only a door's does.
func (t Table) IsLocalFor(call Call, name string) bool {
	return slices.ContainsFunc(t, func(op *Op) bool { return op.Name == name && !op.Standalone && (!call.Bound || op.IsDoor()) })
}

// Reachable returns the operations that the caller may run.
func (t Table) Reachable(call Call) Table {
	_, rights := call.Limited()
	return slices.DeleteFunc(slices.Clone(t), func(op *Op) bool { return !call.mayRun(op) || call.refusal(rights, op.Role, op.Name) != nil })
}

// Spaced respells comment/add, comment_add and the like as the name of an operation, whose space suits no URL.
// Any other name stays as it is.
func (t Table) Spaced(name string) string {
	spaced := strings.Map(func(r rune) rune {
		if strings.ContainsRune("/_-.+", r) {
			return ' '
		}
		return r
	}, name)
	if spaced == name || !slices.Contains(t.Names(), spaced) {
		return name
	}
	return spaced
}

// Family returns the operations of two words that have word as one of them, or as the plural of the first.
func (t Table) Family(word string) Table {
	return slices.DeleteFunc(slices.Clone(t), func(op *Op) bool {
		first, second, isGrouped := strings.Cut(op.Name, " ")
		return !isGrouped || word != first && word != first+"s" && word != second
	})
}

// Advice is the fix for a name that is none of t's.
func (t Table) Advice(name string) string {
	if family := t.Family(name); len(family) > 0 {
		return "Choose from: " + spell.List(family.Names()) + "."
	}
	return ChooseFrom(name, slices.Sorted(slices.Values(t.Names())))
}

func (t Table) find(call Call, name string) (*Op, error) {
	if !slices.ContainsFunc(t, func(op *Op) bool { return op.Name == name }) {
		t = t.WithOffers(call)
	}
	switch i := slices.IndexFunc(t, func(op *Op) bool { return op.Name == name }); {
	case i < 0:
		return nil, Errorf(workspace.NotFound, t.Reachable(call).Advice(name), "there is no operation %q", name)
	case !call.mayRun(t[i]):
		return nil, Errorf(workspace.NotFound, "Run `tandem "+name+"` in a shell on that machine.", "%s is a local operation, with no route", name)
	default:
		return t[i], nil
	}
}

// Invoke runs an operation on a JSON object of arguments, and returns its JSON reply.
func (t Table) Invoke(ctx context.Context, call Call, name string, arguments []byte) ([]byte, error) {
	op, call, err := t.admit(call, name)
	if err != nil {
		return nil, err
	}
	args, shape, err := op.decode(arguments)
	if err != nil {
		return nil, err
	}
	call.shape, call.ownFields = shape, op.foreignFields(shape.fields)
	result, err := op.run(ctx, call, args)
	if err != nil {
		return nil, err
	}
	return replyWith(result, shape)
}

// Run is Invoke for a door that has typed arguments and wants the typed result.
func Run[R any](ctx context.Context, t Table, call Call, name string, args any) (*R, error) {
	op, call, err := t.admit(call, name)
	if err != nil {
		return nil, err
	}
	result, err := op.run(ctx, call, args)
	if err != nil {
		return nil, err
	}
	return result.(*R), nil
}
