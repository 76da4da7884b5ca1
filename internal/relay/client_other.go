//go:build !linux

package relay

// Build is empty where the shortcut has not been tried, so that a daemon offers nothing.
func Build() string { return "" }
