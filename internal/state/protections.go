package state

const protectionsFile = "protected.json"

type protections struct {
	Held []string `json:"held"`
}

// HeldProtections returns the patterns that the settings have dropped from `protect`, and that the owner has yet to lift.
func HeldProtections(dir string) []string {
	var p protections
	ReadJSON(dir, protectionsFile, &p)
	return p.Held
}

// HoldProtections replaces them.
func HoldProtections(dir string, patterns []string) error {
	return WriteJSON(dir, protectionsFile, protections{patterns})
}
