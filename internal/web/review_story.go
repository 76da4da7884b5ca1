package web

import (
	"fmt"
	"path"
	"slices"

	"github.com/tandem/tandem/workspace"
)

// story tells a conflict in a person's words.
type story struct {
	// Badge names its kind in a word, Headline says what happened, and Detail how things stand.
	Badge, Headline, Detail string

	incomingLabel     string
	keep, take, merge wording
	// prefersMerge is set where merging has the better name, should it give the same as taking.
	prefersMerge bool
}

// wording is what a button says, what it will do, and what it has then done.
type wording struct{ Label, Effect, Done string }

var leaveDeleted = wording{"Leave it deleted", "The file stays deleted.", "Left deleted"}

func bringBack(by string) wording {
	return wording{"Bring it back", "The file comes back, as " + who(by) + " had it.", "Brought back"}
}

// who is an actor's name within a sentence.
func who(actor string) string {
	if actor == "user" {
		return "you"
	}
	return actorName(actor)
}

func whose(actor string) string {
	if actor == "user" {
		return "your"
	}
	return actorName(actor) + "’s"
}

func (v visitor) storyOf(c workspace.OpenConflict) story {
	c.Actors = slices.Clone(c.Actors)
	for i, actor := range c.Actors {
		c.Actors[i] = v.known(actor)
	}
	s := clashStory(c)
	switch {
	case c.Kind == workspace.ConflictProposal:
		s.tellProposal(c)
	case len(c.Undoes) > 0:
		s.tellUndo(c)
	case c.Rule != "":
		s.tellBreach(c)
	case c.Current == "" || c.Incoming == "":
		s.tellDeletion(c)
	case c.Kind == workspace.ConflictOverwrite:
		s.tellOverwrite(c)
	case c.Kind == workspace.ConflictSync:
		s.tellSync(c)
	}
	return s
}

// clashStory is that of an edit, and of any kind that a later version adds.
func clashStory(c workspace.OpenConflict) story {
	first, second := c.Actors[0], c.Actors[1]
	s := story{Badge: "Conflict", incomingLabel: "Not in the file", Headline: actorName(first) + " and " + who(second) + " both changed it"}
	inFile, other := whose(first)+" version", whose(second)+" version"
	if first == second {
		s.Headline, inFile, other = "It was changed in two places at once", "the first version", "the other version"
	}
	s.Detail = fmt.Sprintf("%s The file has %s, and %s waits here.", sentence(c.Reason), inFile, other)
	s.keep = wording{"Keep " + inFile, "The file stays as it is.", "Kept " + inFile}
	s.take = wording{"Use " + other, "All of it takes the place of " + inFile + ".", "Used " + other}
	s.merge = wording{"Keep both", "The changes of both sides go into the file.", "Kept both"}
	return s
}

func (s *story) tellProposal(c workspace.OpenConflict) {
	agent := actorName(c.Actors[1])
	s.Badge, s.Headline, s.incomingLabel = "Proposal", agent+" proposes a change", "Proposed"
	s.Detail = "This file is under review, so it stays as it is until you accept."
	s.keep = wording{"Decline", "The file stays as it is.", "Declined"}
	s.take = wording{"Accept", "The change goes into the file, under " + whose(c.Actors[1]) + " name.", "Accepted"}
	if c.Incoming == "" {
		s.Headline, s.take = agent+" proposes to delete it", wording{"Accept and delete", "The file is deleted, and stays in history.", "Deleted"}
	}
}

func (s *story) tellUndo(c workspace.OpenConflict) {
	s.Badge, s.Headline, s.incomingLabel = "Undo", "An undo met later edits", "Wholly undone"
	s.Detail = "Others have built on a change that was to be undone. What could be taken out is out, and the rest is still in the file."
	s.keep = wording{"Keep the later edits", "The file stays as it is.", "Kept the later edits"}
	s.take = wording{"Finish the undo", "The rest is undone too, and the edits to it go.", "Finished the undo"}
	if c.Incoming == "" {
		s.Detail = "The undo would have deleted this file, but it has been changed since it was made. It is still there."
		s.take = wording{"Delete the file", "It is deleted with the later edits, and stays in history.", "Deleted"}
	}
}

func (s *story) tellBreach(c workspace.OpenConflict) {
	s.Badge, s.Headline, s.incomingLabel = "Overwrite", "It was changed against a rule", "Before the change"
	s.Detail = fmt.Sprintf("%s changed it directly, although %s. The change is in the file.", plainWriter(c.Actors[0]), c.Rule)
	s.keep = wording{"Let it stand", "The file stays as it is.", "Let the change stand"}
	s.take = wording{"Undo the change", "The file goes back to what it was.", "Undid the change"}
	s.merge = wording{"Bring the lost text back", "The earlier text comes back, followed by what is new.", "Brought the lost text back"}
	if c.Current == "" {
		s.Badge, s.Headline, s.keep, s.take = "Deletion", "It was removed against a rule", leaveDeleted, bringBack(c.Actors[1])
		s.Detail = fmt.Sprintf("%s deleted or moved it, although %s.", plainWriter(c.Actors[0]), c.Rule)
	}
}

// plainWriter does not say "you", since any program's write is booked to the user.
func plainWriter(actor string) string {
	if actor == "user" {
		return "An editor or a script"
	}
	return actorName(actor)
}

func (s *story) tellDeletion(c workspace.OpenConflict) {
	first, second := c.Actors[0], c.Actors[1]
	if s.Badge = "Deletion"; c.Current == "" {
		s.Headline = actorName(first) + " deleted it, and " + who(second) + " changed it"
		s.Detail = "The file is gone from the folder, and " + whose(second) + " version waits here."
		s.keep, s.take = leaveDeleted, bringBack(second)
		return
	}
	s.Headline = actorName(second) + " tried to delete it after " + who(first) + " changed it"
	s.Detail = "Deleting it would have lost that change unseen, so the file is still there."
	s.keep = wording{"Keep the file", "The file stays as it is.", "Kept the file"}
	s.take = wording{"Delete it", "The file is deleted, and stays in history.", "Deleted"}
}

func (s *story) tellOverwrite(c workspace.OpenConflict) {
	lost := whose(c.Actors[1])
	s.Badge, s.Headline, s.incomingLabel, s.prefersMerge = "Overwrite", "A save overwrote "+lost+" change", "Before the save", true
	s.Detail = fmt.Sprintf("%s saved the file, it seems from a copy that was older than %s change. The file is as it was saved, without that change.", plainWriter(c.Actors[0]), lost)
	s.keep = wording{"It was meant", "The file stays as it was saved.", "Kept the file as saved"}
	s.take = wording{"Undo the whole save", "The file goes back to " + lost + " version, without the save’s own edit.", "Undid the save"}
	s.merge = wording{"Bring the lost text back", "It comes back, and the save’s own edit stays.", "Brought the lost text back"}
}

func (s *story) tellSync(c workspace.OpenConflict) {
	s.Badge, s.Headline, s.incomingLabel = "Sync", "It was changed on two machines", "The other version"
	s.Detail = sentence(c.Reason) + " One version is in the file, and the other waits here."
	s.keep = wording{"Keep this version", "The file stays as it is.", "Kept this version"}
	s.take = wording{"Use the other version", "All of it takes the place of this one.", "Used the other version"}
	if c.Copy != "" {
		s.Detail = "One version is in the file. Your sync service left the other in " + path.Base(c.Copy) + ", which goes once you decide, and stays in history."
	}
}
