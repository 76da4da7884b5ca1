package mcp

// Limit lowers the door's limits, before it is used.
func (d *Door) Limit(line, sessions, subscriptions int) {
	d.limits = limits{line, sessions, subscriptions}
}
