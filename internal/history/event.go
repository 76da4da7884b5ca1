package history

import (
	"encoding/json"
	"path"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// lastEventBefore returns the number of the newest event that a prune drops, or 0.
func (h *History) lastEventBefore(cutoff time.Time) (seq uint64) {
	for _, r := range h.numbered.from(0) {
		if !r.Time.Before(cutoff) {
			break
		} else if r.Kind == Event {
			seq = r.Seq
		}
	}
	return seq
}

// takeEvents adds the events that name a purged file, as their path or in their payload.
func (p *purge) takeEvents(h *History, match func(string) bool) {
	// A directory stands for all its files, so that there are few names to look for.
	sought := map[string]bool{}
	seek := func(name string) {
		top := name
		for dir := path.Dir(name); dir != "." && match(dir); dir = path.Dir(dir) {
			top = dir + "/"
		}
		sought[top] = true
	}
	for name, alone := range p.names {
		if alone || match(name) {
			seek(name)
		}
	}
	var others []*Record
	for _, r := range h.numbered.from(0) {
		switch {
		case r.Kind != Event:
		case r.Path != "" && (match(r.Path) || p.names[r.Path]):
			p.seqs[r.Seq] = true
			seek(r.Path)
		default:
			others = append(others, r)
		}
	}
	for _, r := range others {
		if len(sought) > 0 && mentionsAny(r.Payload, sought) {
			p.seqs[r.Seq] = true
		}
	}
}

func mentionsAny(payload string, names map[string]bool) bool {
	tokens := json.NewDecoder(strings.NewReader(payload))
	tokens.UseNumber()
	for {
		token, err := tokens.Token()
		if err != nil {
			return false
		}
		if text, isText := token.(string); isText {
			for name := range names {
				if mentions(text, name) {
					return true
				}
			}
		}
	}
}

// mentions reports whether text has name, other than as a part of a longer word.
func mentions(text, name string) bool {
	inWord := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) || r == '_' || r == '-' }
	for from := 0; ; from++ {
		i := strings.Index(text[from:], name)
		if i < 0 {
			return false
		}
		from += i
		before, _ := utf8.DecodeLastRuneInString(text[:from])
		after, _ := utf8.DecodeRuneInString(text[from+len(name):])
		if !inWord(before) && (strings.HasSuffix(name, "/") || !inWord(after)) {
			return true
		}
	}
}
