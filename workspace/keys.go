package workspace

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tandem/tandem/internal/document"
	"github.com/tandem/tandem/internal/stamp"
	"github.com/tandem/tandem/internal/syntax"
)

// SetRequest changes keys in a note's frontmatter, or in a JSON or YAML file.
// The key a.b is b within a if the file has a mapping a, and no key a.b.
type SetRequest struct {
	Path string
	// Values is a JSON object. New keys are added last, in its order.
	Values json.RawMessage
	Unset  []string
	// Force allows it in a file that is read-only, or that history does not hold.
	Force bool
}

// Set changes only the bytes of the keys that it names. It needs no earlier Read.
func (w *Workspace) Set(ctx context.Context, actor Actor, req SetRequest) (*WriteResult, error) {
	if len(req.Values) == 0 || string(req.Values) == "null" {
		req.Values = json.RawMessage("{}")
	}
	const usage = `Give KEY=VALUE or --unset KEY. In JSON, values is an object, as in {"rating":5}.`
	values, err := syntax.ParseJSON(string(req.Values))
	unset := make(map[string]bool, len(req.Unset))
	for _, key := range req.Unset {
		unset[key] = true
	}
	switch {
	case isOverLimit(err):
		return nil, errTooCostlyByKey(req.Path, err)
	case err != nil:
		return nil, errorf(Invalid, "the values are not valid JSON: %v", err).fix(usage)
	case values.Root.Kind != syntax.Map:
		return nil, errorf(Invalid, "the values are not keys with values").fix(usage)
	case len(values.Root.Items)+len(req.Unset) == 0, values.Root.Get("") != nil:
		return nil, errorf(Invalid, "no key is named").fix(usage)
	}
	for _, item := range values.Root.Items {
		if unset[item.Key] {
			return nil, errorf(Invalid, "%s is both set and unset", item.Key).fix("Name it once.")
		} else if err := item.Node.CheckNew(); err != nil {
			return nil, errTooCostlyByKey(req.Path, err)
		}
	}
	if document.IsMarkdown(req.Path) && leastSize(values.Root) > document.MaxFrontmatter {
		return nil, errLargeFrontmatter(req.Path, "would be")
	}
	return w.rewriteKeys(ctx, actor, rewrite{verb: "set", name: req.Path, force: req.Force}, len(req.Values)+len(req.Unset), func(name string, tree syntax.Tree) (syntax.Tree, error) {
		root := tree.Root
		if root.Kind != syntax.Map {
			return tree, errorf(Invalid, "%s does not hold keys with values at its top", name).at(name).fix("Use `tandem patch`, which can reach into a list.")
		}
		set := values.Root.Items
		root, err := root.Batch(len(set)+len(req.Unset), func(i int, root *syntax.Node) (_ *syntax.Node, err error) {
			key, change := "", (*syntax.Node).Unset
			if i < len(set) {
				key, change = set[i].Key, func(parent *syntax.Node, key string) *syntax.Node { return parent.Set(key, set[i].Node) }
			} else {
				key = req.Unset[i-len(set)]
			}
			if root, err = root.At(key, change); err != nil {
				return nil, errorf(Invalid, "%s cannot be changed in %s: %v", key, name, err).at(name).fix("Use `tandem edit`.")
			}
			return root, nil
		})
		if isOverLimit(err) {
			return tree, errTooCostlyByKey(name, err)
		}
		return tree.With(root), err
	})
}

// leastSize is how many bytes of YAML a value takes, however it is spelled. It refuses before the dear work of spelling.
func leastSize(n *syntax.Node) (size int) {
	if text, isString := n.AsString(); isString {
		return len(text)
	}
	for _, item := range n.Items {
		size += len(item.Key[strings.LastIndexByte(item.Key, '.')+1:]) + 1 + leastSize(item.Node)
	}
	return size
}

// PatchRequest applies a JSON Patch (RFC 6902) to a JSON or YAML file, or to a note's frontmatter.
type PatchRequest struct {
	Path  string
	Patch []byte
	// Force is as in a SetRequest.
	Force bool
}

// Patch applies all of the operations or none, and changes only the bytes of
// the values that they change. It needs no earlier Read.
func (w *Workspace) Patch(ctx context.Context, actor Actor, req PatchRequest) (*WriteResult, error) {
	text, _ := document.ReadText(req.Patch)
	patch, err := syntax.ParsePatch(text.Plain)
	if isOverLimit(err) {
		return nil, errTooCostlyByKey(req.Path, err)
	} else if err != nil {
		return nil, errorf(Invalid, "the patch is not valid: %v", err).fix(`Send a JSON Patch, as in [{"op":"replace","path":"/rating","value":5}].`)
	}
	return w.rewriteKeys(ctx, actor, rewrite{verb: "patch", name: req.Path, force: req.Force}, len(req.Patch), func(name string, tree syntax.Tree) (syntax.Tree, error) {
		patched, err := patch.Apply(tree, MaxFileSize)
		if isOverLimit(err) {
			return tree, errTooCostlyByKey(name, err)
		} else if err != nil {
			return tree, errorf(Invalid, "the patch does not apply to %s, which is unchanged: %v", name, err).at(name).
				fix("Run `tandem read %s`, and check the patch's paths and tests against it.", quote(name))
		}
		return patched, nil
	})
}

func isOverLimit(err error) bool {
	_, over := errors.AsType[*syntax.LimitError](err)
	return over
}

func errTooCostlyByKey(name string, cause error) *Error {
	return errorf(TooLarge, "%s is unchanged, because that is too much to do by key: %v", name, cause).at(name).
		fix("Make the change in smaller parts, or use `tandem edit` or `tandem write`.")
}

// keyChange is a change to the keys of the file name.
type keyChange func(name string, tree syntax.Tree) (syntax.Tree, error)

// rewriteKeys takes r without its produce, and the size in bytes of what was asked for.
func (w *Workspace) rewriteKeys(ctx context.Context, actor Actor, r rewrite, size int, change keyChange) (*WriteResult, error) {
	var changing aside
	r.targeted, r.produce = true, plainly(func(a attempt, current *diskFile) ([]byte, error) {
		if !current.exists() {
			return nil, a.errMissing(current.Path)
		}
		if _, _, err := textOf(current); err != nil {
			return nil, err
		}
		stamps := a.ruleOf(current.Path).stamps
		return changing.do(fmt.Sprint(current.Path, current.Version, stamps), size+len(current.content), func() ([]byte, error) {
			return change.applyTo(current.Path, current.content, stamps)
		})
	})
	return w.rewrite(ctx, actor, r)
}

func (change keyChange) applyTo(name string, content []byte, stamps bool) ([]byte, error) {
	text, _ := document.ReadText(content)
	tree, enclose, err := keysOf(name, text.Plain)
	if e, ok := errors.AsType[*Error](err); ok && e.Line > 0 && text.Charset == document.Legacy {
		return nil, e.fix("The file is not Unicode and is read as Windows-1252, which may be the cause. Save it as UTF-8, or correct that line.")
	} else if err != nil {
		return nil, err
	}
	changed, err := change(name, tree)
	if err != nil {
		return nil, err
	}
	printed := changed.String()
	if printed == tree.String() {
		return content, nil
	}
	if err := checkKeys(name, tree, changed, stamps); err != nil {
		return nil, err
	}
	return respell(name, text, enclose(printed))
}

// keysOf parses the part of a file that has keys. enclose returns the whole file with another text for that part.
func keysOf(name, text string) (tree syntax.Tree, enclose func(string) string, err error) {
	enclose = func(part string) string { return part }
	what, firstLine := "is not valid YAML", 0
	switch parts := document.Split(text); {
	case document.IsJSON(name):
		if what = "is not valid JSON"; strings.TrimSpace(text) == "" {
			text = "{}\n"
		}
		tree, err = syntax.ParseJSON(text)
	case document.IsYAML(name):
		tree, err = syntax.ParseYAML(text)
	case !document.IsMarkdown(name):
		return tree, nil, errorf(Invalid, "%s has no keys: it is not Markdown, JSON or YAML", name).at(name).fix("Use `tandem edit`.")
	case parts.Language == document.TOML || parts.Language == document.JSON:
		return tree, nil, errorf(Invalid, "the frontmatter of %s is TOML or JSON, and only YAML can be changed by key", name).at(name).fix("Use `tandem edit`.")
	case len(parts.Inner) > document.MaxFrontmatter:
		return tree, nil, errLargeFrontmatter(name, "is")
	case parts.Language == document.Ruled:
		return tree, nil, errorf(Invalid, "%s opens with a fence, but not with valid frontmatter, and Tandem never adds a second block", name).at(name).
			fix("Close or correct the block with `tandem edit`, or put frontmatter above it.")
	default:
		what, firstLine, enclose = "has frontmatter that is not valid YAML", strings.Count(parts.Open, "\n"), parts.WithYAML
		tree, err = syntax.ParseYAML(parts.Inner)
	}
	if isOverLimit(err) {
		return tree, nil, errTooCostlyByKey(name, err)
	}
	if broken, ok := errors.AsType[*document.SyntaxError](err); ok {
		e := errorf(Invalid, "%s %s (line %d: %s), so it is unchanged", name, what, firstLine+broken.Line, broken.Reason).at(name).
			fix("Correct that line with `tandem edit`, and try again.")
		e.Line = firstLine + broken.Line
		return tree, nil, e
	}
	return tree, enclose, err
}

func errLargeFrontmatter(name, verb string) *Error {
	return errorf(TooLarge, "the frontmatter of %s %s larger than %d MiB, so the note is unchanged", name, verb, document.MaxFrontmatter>>20).at(name).
		fix("Keep that much data in a JSON file, or change the note with `tandem edit`.")
}

// checkReadsBack proves that the changed text means what was asked for.
func checkReadsBack(name string, after syntax.Tree) error {
	if document.IsMarkdown(name) && len(after.String()) > document.MaxFrontmatter {
		return errLargeFrontmatter(name, "would be")
	}
	again, err := after.Reparse()
	if isOverLimit(err) {
		return errTooCostlyByKey(name, err)
	} else if err != nil || !syntax.Equal(again.Root, after.Root) {
		return errorf(Invalid, "that would also change other values in %s, as through a YAML anchor, or nest too deeply", name).at(name).fix("Use `tandem edit`.")
	}
	if document.IsMarkdown(name) && after.Root.Kind != syntax.Map {
		return errorf(Invalid, "frontmatter must be keys with values").at(name).fix("Put the value under a key, or in a JSON file.")
	}
	return nil
}

// checkKeys also keeps writers from the keys of the stamp.
func checkKeys(name string, before, after syntax.Tree, stamps bool) error {
	if err := checkReadsBack(name, after); err != nil {
		return err
	}
	forged := slices.IndexFunc(stamp.Keys[:], func(key string) bool {
		old, now := before.Root.Get(key), after.Root.Get(key)
		return old != now && (old == nil || now == nil || !syntax.Equal(old, now))
	})
	if forged >= 0 && stamps {
		return errorf(Forbidden, "%s is provenance, which only Tandem writes", stamp.Keys[forged]).at(name).
			fix("Use another key, or set `stamp: false` for this path under `rules` in tandem.yaml.")
	}
	return nil
}
