package web

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/tandem/tandem/internal/ops"
	"github.com/tandem/tandem/internal/thread"
	"github.com/tandem/tandem/workspace"
)

const (
	undoFilesPerPage = 25
	// maxListed bounds the lists above the files, and maxFeatured the items that get a link or their words there.
	maxListed   = 50
	maxFeatured = 10
)

// undoScreen is the preview of an undo.
type undoScreen struct {
	ops.UndoArgs
	Menus undoMenus
	// Problem is why the choice cannot be previewed. With neither it nor a Report, nothing has been chosen.
	Problem *workspace.Error
	Report  *workspace.Report
	// Request is the operation's arguments, held to the changes that the preview knows of. Pinned is the address that is.
	Request, Pinned string
	// Widened is the address with the changes that have been made since, if there are any.
	Widened string
	// Toggled is the address with the other answer about inferred changes.
	Toggled string

	Files []undoFile
	Pager pager
	// Changing counts the files that the undo acts on.
	Changing int
	Tally    []undoCount
	// Troubles are the first files that will need a review, and Kept what the undo passes over.
	Troubles []undoFile
	Kept     workspace.Warnings
	Doubts   []doubt
}

type undoFile struct {
	workspace.FileOutcome
	undoWording
	Anchor, URL string
	Comparison  *comparison
	// Note is what the file is a thread of comments on, if it is one.
	Note string
}

// undoWording is a status: its badge, the badge's tone, and how it is counted.
type undoWording struct{ Badge, Tone, Counted string }

type undoCount struct {
	undoWording
	Files int
}

var undoWordings = map[workspace.Outcome]undoWording{
	workspace.Written:    {"Goes back", "", "put back as before"},
	workspace.Merged:     {"Later edits kept", "good", "undone around later edits, which are kept"},
	workspace.Removed:    {"Goes away", "", "deleted"},
	workspace.Created:    {"Comes back", "", "brought back"},
	workspace.Moved:      {"Moves back", "", "moved back"},
	workspace.Conflicted: {"Needs review", "warning", "left for you to review, where later edits build on the change"},
	workspace.Proposed:   {"Proposed", "warning", "proposed for review"},
	workspace.Skipped:    {"Skipped", "warning", "skipped"},
}

// doubt is a change that is only inferred to be the agent's.
type doubt struct {
	Change     stint
	Comparison *comparison
}

// pageOfTexts keeps the texts of one page's files, of the many that a dry run may show it.
type pageOfTexts struct {
	first int
	texts [undoFilesPerPage][2][]byte
}

func (p *pageOfTexts) Show(index int, before, after []byte) {
	if index >= p.first && index < p.first+undoFilesPerPage {
		p.texts[index-p.first] = [2][]byte{before, after}
	}
}

// IsRange reports whether particular changes were chosen, rather than an actor's work.
func (u *undoScreen) IsRange() bool { return u.Seq != nil || u.FromSeq != nil }

func (v *visit) undo() (screen, error) {
	shown := v.indexing("Undo", "")
	if !v.status.Ready {
		return shown, nil
	}
	u := &undoScreen{}
	u.FilterArgs = ops.FilterArgs{Path: v.query.Get("path"), Actor: v.query.Get("actor"), OfSession: v.query.Get("session"), Since: v.query.Get("since")}
	u.Inferred = v.query.Get("inferred") != ""
	var seen *int
	for key, seq := range map[string]**int{"seq": &u.Seq, "from": &u.FromSeq, "to": &u.ToSeq, "seen": &seen} {
		var err error
		if *seq, err = v.seqIn(key); err != nil {
			return screen{}, err
		}
	}
	u.ToSeq = cmp.Or(u.ToSeq, seen)
	shown.Template, shown.Data = "undo", u
	if !u.IsRange() {
		u.Menus = v.undoMenus(u.FilterArgs)
	}
	if u.IsRange() || u.Actor != "" || u.OfSession != "" || u.Since != "" {
		if err := v.previewUndo(u); err != nil {
			u.Problem = ops.AsError(err)
			return shown, err
		}
	}
	return shown, nil
}

func (v *visit) previewUndo(u *undoScreen) (err error) {
	page, _ := strconv.Atoi(v.query.Get("page"))
	texts, err := v.dryUndo(u, max(page, 1))
	if err != nil {
		return err
	}
	if u.Pager = v.pagerFor(len(u.Report.Files), undoFilesPerPage, 0); u.Pager.Page < page {
		if texts, err = v.dryUndo(u, u.Pager.Page); err != nil { // the list has become shorter
			return err
		}
	}
	if bound := int(u.Report.ToSeq); bound > 0 {
		u.ToSeq = &bound
		v.query.Set("seen", strconv.Itoa(bound))
	}
	request, err := ops.Marshal(u.UndoArgs)
	u.Request, u.Pinned, u.Pager = string(request), v.addressWith(), v.pagerFor(len(u.Report.Files), undoFilesPerPage, 0)
	if u.Toggled = v.addressWith("inferred", "1", "page", ""); u.Inferred {
		u.Toggled = v.addressWith("inferred", "", "page", "")
	}
	if !u.IsRange() {
		newest, err := run[workspace.Log](v, "log", ops.LogArgs{FilterArgs: u.FilterArgs, FilesOnly: true, PageArgs: ops.PageArgs{Limit: 1}})
		if err == nil && len(newest.Changes) > 0 && newest.Changes[0].Seq > u.Report.ToSeq {
			u.Widened = v.addressWith("seen", "", "to", "", "page", "", "inferred", "")
		}
	}
	v.listUndoFiles(u, texts)
	v.listDoubts(u)
	for _, warning := range u.Report.Warnings {
		if warning.Path != "" && (warning.Type == "deleted_since" || warning.Type == "before_snapshot") && len(u.Kept) < maxListed {
			u.Kept = append(u.Kept, warning)
		}
	}
	return err
}

func (v *visit) dryUndo(u *undoScreen, page int) (texts *pageOfTexts, err error) {
	texts = &pageOfTexts{first: (page - 1) * undoFilesPerPage}
	args := u.UndoArgs
	args.DryRun, args.Preview = true, texts
	u.Report, err = run[workspace.Report](v, "undo", args)
	return texts, err
}

func (v *visit) listUndoFiles(u *undoScreen, texts *pageOfTexts) {
	changing := map[string]bool{}
	for i, outcome := range u.Report.Files {
		file := undoFile{FileOutcome: outcome, undoWording: undoWordings[outcome.Status], Anchor: "step-" + strconv.Itoa(i+1)}
		at := slices.IndexFunc(u.Tally, func(c undoCount) bool { return c.undoWording == file.undoWording })
		if at < 0 {
			at, u.Tally = len(u.Tally), append(u.Tally, undoCount{undoWording: file.undoWording})
		}
		if u.Tally[at].Files++; outcome.Status != workspace.Skipped {
			changing[cmp.Or(outcome.From, outcome.Path)] = true
		}
		if _, cause, isClash := strings.Cut(file.Reason, "meets later edits: "); isClash {
			file.Reason = cause
		}
		if outcome.Status == workspace.Conflicted && len(u.Troubles) < maxFeatured {
			file.URL = v.addressWith("page", strconv.Itoa(i/undoFilesPerPage+1)) + "#" + file.Anchor
			u.Troubles = append(u.Troubles, file)
		}
		if i < texts.first || i >= texts.first+undoFilesPerPage {
			continue
		}
		if outcome.Status != workspace.Moved && outcome.Status != workspace.Skipped {
			file.Comparison = compareUndo(outcome, texts.texts[i-texts.first])
		}
		if thread.In(outcome.Path) {
			t, _ := v.threadAt(outcome.Path, either(outcome.Status == workspace.Created, outcome.Version, ""))
			file.Note = t.Note
		}
		u.Files = append(u.Files, file)
	}
	u.Changing = len(changing)
}

func compareUndo(outcome workspace.FileOutcome, texts [2][]byte) *comparison {
	now := sideWith(texts[0], outcome.Status != workspace.Created).called("Now", "")
	after := sideWith(texts[1], outcome.Status != workspace.Removed).called("After the undo", "")
	if outcome.Status == workspace.Conflicted {
		now.Label, after.Label, after.Exists = "Stays, until you decide", "If it were wholly undone", texts[1] != nil
		return compare(outcome.Path, now, after, minorRows)
	}
	if now.Exists {
		now.URL = rawURL(outcome.Path)
	}
	if after.Exists {
		after.URL = link(rawURL(outcome.Path), "version", outcome.Version)
	}
	return compare(outcome.Path, now, after, minorRows)
}

func (v *visit) listDoubts(u *undoScreen) {
	inferred := stint(u.Report.Inferred)
	for i, change := range inferred[:min(len(inferred), maxListed)].Each() {
		d, e := doubt{Change: change}, change.Last()
		if i < maxFeatured && e.Type != workspace.EventMove {
			if log, err := v.log(e.Path, ops.PageArgs{}); err == nil {
				if at := slices.IndexFunc(log.Changes, func(other workspace.LogEntry) bool { return other.Seq == e.Seq }); at >= 0 {
					d.Comparison = v.compareVersions(e.Path, versionBefore(log.Changes, log.Changes[at]), log.Changes[at], minorRows)
				}
			}
		}
		u.Doubts = append(u.Doubts, d)
	}
}
