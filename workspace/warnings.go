package workspace

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/tandem/tandem/index"
	"github.com/tandem/tandem/internal/config"
	"github.com/tandem/tandem/watcher"
)

// Warning is a problem that did not stop an operation.
type Warning = index.Warning

// Warnings is a list that is never null in JSON.
type Warnings []Warning

// MarshalJSON implements json.Marshaler.
func (list Warnings) MarshalJSON() ([]byte, error) { return json.Marshal(append([]Warning{}, list...)) }

func (e *Error) asWarning(kind string) Warning {
	return Warning{Type: kind, Severity: index.SeverityError, Path: e.Path, Line: e.Line, Message: e.Message, SuggestedFix: e.SuggestedFix}
}

func (w *Workspace) settingsWarnings() []Warning {
	broken := w.policy.Load().broken
	if broken == nil || !w.reads(config.FileName) {
		return nil
	}
	warning := broken.asWarning("invalid_settings")
	warning.Message += "; the last good settings stay in force"
	return []Warning{warning}
}

// SettingsProblems says why tandem.yaml is not in force, or which of its entries have no effect.
func (w *Workspace) SettingsProblems() Warnings {
	_ = w.checkFolder() // without the folder, they stay as they are
	return append(w.settingsWarnings(), w.entryWarnings()...)
}

func (w *Workspace) entryWarnings() (warnings Warnings) {
	for _, problem := range w.policy.Load().settings.Problems() {
		warnings = append(warnings, Warning{
			Type: "invalid_setting", Severity: index.SeverityError, Path: config.FileName, Line: problem.Line,
			Message: problem.Reason, SuggestedFix: "Correct that line of " + config.FileName + ". Until then, its entry has no effect.",
		})
	}
	return w.told(warnings)
}

// listingWarnings are the reasons why a listing may not be what its reader expects.
func (w *Workspace) listingWarnings() Warnings {
	warnings := w.settingsWarnings()
	watching := w.watcher.Status()
	if watching.Err != nil {
		warnings = append(warnings, historyWarning(watching.Err))
	}
	for _, dir := range slices.Sorted(maps.Keys(watching.Unreadable)) {
		if !w.hidden(dir, true) {
			warnings = append(warnings, Warning{
				Type: "unreadable", Severity: index.SeverityWarning, Path: dir,
				Message: "the directory cannot be listed: " + reason(watching.Unreadable[dir]), SuggestedFix: "Check its permissions.",
			})
		}
	}
	for _, name := range watching.Held {
		if !w.hidden(name, false) {
			warnings = append(warnings, beingWrittenWarning(name))
		}
	}
	return append(w.told(warnings), w.badNameWarnings()...)
}

func (w *Workspace) setupWarnings(watching watcher.Status) (warnings Warnings) {
	if watching.Reason != "" {
		warnings = append(warnings, Warning{
			Type: "polling", Severity: index.SeverityWarning,
			Message:      "polling for changes, because " + watching.Reason,
			SuggestedFix: "Answers stay fresh, but events come later and queries take longer. Remove the cause and restart to use events.",
		})
	}
	if watching.Blind {
		warnings = append(warnings, Warning{
			Type: "writers_unknown", Severity: index.SeverityInfo,
			Message:      "the system does not say who has some files open, so a save that pauses halfway can be taken for two",
			SuggestedFix: "It does on Linux, on a local disk, for files that belong to the user who runs Tandem.",
		})
	}
	if inactive := w.policy.Load().settings.Inactive(); len(inactive) > 0 {
		warnings = append(warnings, Warning{
			Type: "inactive_settings", Severity: index.SeverityWarning, Path: config.FileName,
			Message:      "this version of Tandem does not act on " + strings.Join(inactive, ", "),
			SuggestedFix: "Do not rely on those settings.",
		})
	}
	if warnings = append(w.told(warnings), w.entryWarnings()...); w.limit != nil { // damage is in the state directory, which is the owner's
		return warnings
	}
	return append(warnings, w.damageWarnings()...)
}

// oversizeWarnings are those of the files that history cannot hold.
func (w *Workspace) oversizeWarnings(wanted func(name string) bool) (warnings Warnings) {
	w.indexMu.RLock()
	defer w.indexMu.RUnlock()
	for _, name := range slices.Sorted(maps.Keys(w.oversized)) {
		if file, _ := w.index.File(name); file.Stat.Size > MaxFileSize && wanted(name) && w.reads(name) {
			warnings = append(warnings, file.Warnings...)
		}
	}
	return warnings
}

func historyWarning(cause error) Warning {
	return Warning{
		Type: "history_unwritable", Severity: index.SeverityError,
		Message:      "history cannot be written, so listings and events may be behind: " + reason(cause),
		SuggestedFix: stateRemedy(cause) + ". Tandem catches up by itself.",
	}
}

func beingWrittenWarning(name string) Warning {
	return Warning{
		Type: "being_written", Severity: index.SeverityWarning, Path: name,
		Message:      "another program is writing the file; until it finishes or pauses, only its last complete version is shown, if it has one",
		SuggestedFix: "Ask again when that program has finished.",
	}
}

func ignoredWarning(name string) Warning {
	return Warning{
		Type: "ignored", Severity: index.SeverityWarning, Path: name,
		Message:      "the path is ignored, so it is not listed, pushed or versioned",
		SuggestedFix: "Use another name, or change .gitignore or `ignore` in tandem.yaml.",
	}
}

func formKeptWarning(name string) Warning {
	return Warning{
		Type: "form_kept", Severity: index.SeverityWarning, Path: name,
		Message:      "the text came with a byte-order mark or line ends that the file does not use, and the file keeps its own",
		SuggestedFix: "To convert the file, write it with --raw.",
	}
}

func provenanceWarning(name string) Warning {
	return Warning{
		Type: "provenance_kept", Severity: index.SeverityWarning, Path: name,
		Message:      "created_by and created_at are Tandem's to write, so the values that were sent are not used",
		SuggestedFix: "Keep your own values under other keys, or set `stamp: false` for this path under `rules` in tandem.yaml.",
	}
}

func proposedWarning(name, id string) Warning {
	return Warning{
		Type: "proposed", Severity: index.SeverityInfo, Path: name,
		Message:      "the file is under review, so it is unchanged until a person accepts proposal " + id,
		SuggestedFix: "Go on with other work. `tandem conflicts` lists the proposal while it is open.",
	}
}
