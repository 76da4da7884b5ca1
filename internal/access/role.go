package access

import (
	"slices"

	"github.com/tandem/tandem/internal/config"
)

// Role is how much an actor may do at a path. Each includes the ones before it.
type Role int

const (
	// None may do nothing. As what an operation needs, it closes the operation to all who are held.
	None Role = iota
	// Viewer reads.
	Viewer
	// Editor also changes files, comments, locks, resolves, undoes, emits, tracks and runs actions.
	Editor
	// Admin also shares, reads the audit and manages triggers.
	Admin
)

const noRole = "none"

// RoleNamed returns None for a name that is no role's.
func RoleNamed(name string) Role { return Viewer + Role(slices.Index(config.Roles, name)) }

func (r Role) String() string {
	if r == None {
		return noRole
	}
	return config.Roles[r-Viewer]
}
