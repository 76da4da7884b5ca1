// Package contextmd holds the pure functions behind context.md, the file that
// tells an agent where it is. It is not called context, to leave the standard
// package unshadowed.
//
// A [Survey] writes the file's generated sections, [Remember] adds a fact to it, and
// [Briefing.Brief] fits what an agent should know into a budget.
package contextmd

import "github.com/tandem/tandem/internal/generated"

// FileName is the file's name, in the workspace's root or in an entity's directory.
const FileName = generated.FileName

// MaxSize is the size in bytes, about 4,000 tokens, above which the file is too much to open every session with.
const MaxSize = 16 << 10

const starterGuidelines = `- Run ` + "`tandem read PATH`" + ` before you replace a file with ` + "`tandem write PATH`" + `. Changes made in between are merged.
- For a small change use ` + "`tandem edit`, `tandem append` or `tandem set`" + `, which need no earlier read.
- Exit code 3 means that a write was held back to protect someone's work. The error says what to do.
`

// Starter returns the context.md of a new workspace. The text between the
// markers is Tandem's; the rest belongs to people and agents.
func Starter() []byte {
	return []byte(`# Context

## Who I Am

An agent that shares this folder with people, through Tandem.

## What I Know About This User

Nothing yet.

## My Guidelines

` + starterGuidelines + `
<!-- tandem:begin -->
## What Exists

Run ` + "`tandem entities` or `tandem ls --recursive`" + `.

## Recent Activity

` + "`tandem read PATH --json`" + ` says who made a file and who changed it last.

## Current State

Run ` + "`tandem status`" + `.
<!-- tandem:end -->
`)
}
