// Package access works out what an actor may do, from `access` in the settings and what the owner has
// trusted of that. Package ops checks the role, and a handle from [Within] keeps to the paths.
package access

import (
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/tandem/tandem/workspace"
)

// Rights are one actor's, as of one moment. They are comparable, and differ once `access` or its trust has changed.
// The zero value is not held to any, and so is an Admin everywhere.
//
// Paths are clean, and have their symlinks resolved. They match in any Unicode form, but only in their own case.
type Rights struct {
	actor workspace.Actor
	own   *standing
	// least is the role below which a grant does not count.
	least Role
}

// standing is an actor's grants as the owner trusted them, and as the settings have them now.
type standing struct{ trusted, present grants }

// Held reports whether the actor is held to its grants, and so is not the folder's owner.
func (r Rights) Held() bool { return r.own != nil }

// role is the lesser of the two, so that narrowing applies at once, and widening only with trust.
func (r Rights) role(holds func(pattern, string) bool, name string) Role {
	if r.own == nil {
		return Admin
	}
	name = norm.NFC.String(name)
	if role := min(r.own.trusted.best(holds, name), r.own.present.best(holds, name)); role >= r.least {
		return role
	}
	return None
}

// At returns the role at a path. The workspace gives a thread of comments that of its note, and a sync service's copy that of its original.
func (r Rights) At(name string) Role { return r.role(pattern.covers, name) }

// Throughout returns the role that holds for all that is or could be in dir. For "." that is everywhere.
func (r Rights) Throughout(dir string) Role { return r.role(pattern.coversAllIn, dir) }

// Best returns the highest role that the actor has somewhere.
func (r Rights) Best() (role Role) {
	if r.own == nil {
		return Admin
	}
	for _, g := range r.inForce() {
		role = max(role, g.role)
	}
	return role
}

// AtLeast leaves out the paths at which the actor has a lesser role.
func (r Rights) AtLeast(role Role) Rights {
	r.least = max(r.least, role)
	return r
}

// inForce is the grants that the two sides have in common. Where neither of two patterns
// holds the other, they may still overlap, and the present one stands for that.
func (r Rights) inForce() (common grants) {
	for _, now := range r.own.present {
		for _, then := range r.own.trusted {
			g := grant{min(now.role, then.role), now.pattern}
			switch {
			case g.role < r.least:
				continue
			case then.text == now.text, then.coversAllIn(now.stem):
			case now.coversAllIn(then.stem):
				g.pattern = then.pattern
			case !then.mayOverlap(now.pattern) || r.own.isSettled():
				continue
			}
			common = append(common, g)
		}
	}
	return common
}

func (s *standing) equals(other *standing) bool {
	return other != nil && slices.Equal(s.trusted, other.trusted) && slices.Equal(s.present, other.present)
}

func (s *standing) isSettled() bool { return slices.Equal(s.trusted, s.present) }

// Grant is a role that an actor has, and where.
type Grant struct {
	Role  string   `json:"role" help:"viewer, editor or admin"`
	Paths []string `json:"paths"`
}

// Grants lists those that are in force, the highest role first. It is nil unless the actor is held.
func (r Rights) Grants() []Grant {
	if r.own == nil {
		return nil
	}
	list, common := []Grant{}, r.inForce()
	for role := Admin; role > None; role-- {
		var paths []string
		for _, g := range common {
			isOutranked := func(other grant) bool { return other.role > role && other.text == g.text }
			if g.role == role && !slices.ContainsFunc(common, isOutranked) {
				paths = append(paths, g.text)
			}
		}
		if slices.Sort(paths); len(paths) > 0 {
			list = append(list, Grant{role.String(), slices.Compact(paths)})
		}
	}
	return list
}

// Actor implements workspace.Limit.
func (r Rights) Actor() workspace.Actor { return r.actor }

// Reads implements workspace.Limit.
func (r Rights) Reads(name string) bool { return r.At(name) >= Viewer }

// ReadsAllIn implements workspace.Limit.
func (r Rights) ReadsAllIn(dir string) bool { return r.Throughout(dir) >= Viewer }

// LeadsThrough implements workspace.Limit.
func (r Rights) LeadsThrough(dir string) bool {
	if dir == "." { // the two sides may each have grants, and none in common
		return r.Best() >= Viewer
	}
	return r.role(pattern.leadsThrough, dir) >= Viewer
}

// Edits implements workspace.Limit.
func (r Rights) Edits(name string) bool { return r.At(name) >= Editor }

// EditsAllIn implements workspace.Limit.
func (r Rights) EditsAllIn(dir string) bool { return r.Throughout(dir) >= Editor }
