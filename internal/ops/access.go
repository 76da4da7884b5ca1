package ops

import (
	"github.com/tandem/tandem/internal/access"
	"github.com/tandem/tandem/workspace"
)

// Limited returns the caller's rights as they are now, and the call with a Workspace that keeps to them.
// Every operation is given such a call. A door needs it for whatever it does by itself. A Subscription
// to that Workspace follows the grants as they change, and ends with the last of them.
func (c Call) Limited() (Call, access.Rights) { return c.limitedTo(access.Viewer) }

func (c Call) limitedTo(least access.Role) (Call, access.Rights) {
	if c.Workspace == nil {
		return c, access.Rights{}
	}
	c.Workspace = access.Within(c.Workspace, c.Actor, c.Bound, least)
	return c, access.In(c.Workspace)
}

// Needing is Limited for something that takes a role. It fails unless the caller has that somewhere.
// For Admin, the Workspace shows only the paths at which it has.
func (c Call) Needing(role access.Role, what string) (Call, error) {
	c, rights := c.Limited()
	if err := c.refusal(rights, role, what); err != nil {
		return c, err
	}
	if role == access.Admin {
		c, _ = c.limitedTo(role)
	}
	return c, nil
}

// refusal is the one check of a role.
func (c Call) refusal(rights access.Rights, needed access.Role, what string) error {
	const ask = "ask the folder's owner to change `access` in tandem.yaml, and to run `tandem trust`."
	switch best := rights.Best(); {
	case !rights.Held():
		return nil
	case best == access.None:
		return Errorf(workspace.Forbidden, "For one, "+ask, "%s has no grant, so it can do nothing here", c.Actor)
	case needed == access.None:
		return Errorf(workspace.Forbidden, "Ask the folder's owner to do it.", "%s is for the folder's owner, and %s is held to its grants", what, c.Actor)
	case best < needed:
		return Errorf(workspace.Forbidden, "`tandem status` shows your grants. For more, "+ask, "%s takes the role %s, which %s does not have", what, needed, c.Actor)
	}
	return nil
}

// admit finds an operation that the caller may run, and returns the call to run it with.
func (t Table) admit(call Call, name string) (*Op, Call, error) {
	op, err := t.find(call, name)
	if err != nil {
		return nil, call, err
	}
	if call, err = call.Needing(op.Role, op.Name); err != nil {
		call.Workspace.NoteRefusal(call.Actor, op.Name, err)
	}
	return op, call, err
}
