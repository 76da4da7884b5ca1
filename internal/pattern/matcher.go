package pattern

import (
	"bytes"
	"encoding/binary"
	"regexp/syntax"
	"slices"
	"unicode"
	"unicode/utf8"
)

const (
	// maxStates bounds a matcher's memory. Past it, the automaton is built afresh.
	maxStates = 4096
	lineEnd   = -1
)

// Matcher runs a Pattern as a deterministic automaton, which it builds as far as
// the text leads, so time is linear in the text. Each goroutine needs its own.
type Matcher struct {
	*Pattern
	states map[string]*state
	start  *state

	// These are a step's, and kept only for their room.
	seen          []bool
	todo, waiting []uint32
	key           []byte
}

// state is the instructions that wait for the next character, and what kind the last one was.
type state struct {
	ascii   [utf8.RuneSelf]*state
	others  map[rune]*state
	waiting []uint32
	last    rune // lineEnd, or one that stands for all word characters, or for all others
}

// matched is where every match leads.
var matched = &state{}

// Matcher returns a new one.
func (p *Pattern) Matcher() *Matcher {
	m := &Matcher{Pattern: p, seen: make([]bool, len(p.program.Inst))}
	m.reset()
	return m
}

func (m *Matcher) reset() { m.states, m.start = map[string]*state{}, &state{last: lineEnd} }

// Match reports whether a line, without its newline, matches.
func (m *Matcher) Match(line []byte) bool {
	if m.crlf {
		line = bytes.TrimSuffix(line, []byte("\r"))
	}
	s := m.start
	for i := 0; i < len(line); {
		if b := line[i]; b < utf8.RuneSelf && s.ascii[b] != nil {
			s, i = s.ascii[b], i+1
		} else {
			r, size := utf8.DecodeRune(line[i:])
			s, i = m.next(s, r), i+size
		}
		if s == matched {
			return true
		}
	}
	if next := s.ascii['\n']; next != nil {
		return next == matched
	}
	s.ascii['\n'] = m.step(s, lineEnd) // no line has one, so its place is free
	return s.ascii['\n'] == matched
}

func (m *Matcher) next(s *state, r rune) *state {
	if r < utf8.RuneSelf {
		s.ascii[r] = m.step(s, r)
		return s.ascii[r]
	}
	next := s.others[r]
	if next == nil {
		if next = m.step(s, r); s.others == nil {
			s.others = map[rune]*state{}
		}
		s.others[r] = next
	}
	return next
}

// kindOf gives EmptyOpContext, which knows only ASCII, a character of the same kind.
func kindOf(r rune) rune {
	switch {
	case r == lineEnd:
		return r
	case unicode.In(r, wordTables...):
		return 'a'
	}
	return ' '
}

func (m *Matcher) step(s *state, r rune) *state {
	kind := kindOf(r)
	context := syntax.EmptyOpContext(s.last, kind)
	clear(m.seen)
	todo, waiting := append(append(m.todo[:0], s.waiting...), uint32(m.program.Start)), m.waiting[:0]
	for len(todo) > 0 {
		pc := todo[len(todo)-1]
		if todo = todo[:len(todo)-1]; m.seen[pc] {
			continue
		}
		m.seen[pc] = true
		switch inst := &m.program.Inst[pc]; inst.Op {
		case syntax.InstMatch:
			return matched
		case syntax.InstAlt, syntax.InstAltMatch:
			todo = append(todo, inst.Out, inst.Arg)
		case syntax.InstCapture, syntax.InstNop:
			todo = append(todo, inst.Out)
		case syntax.InstEmptyWidth:
			if syntax.EmptyOp(inst.Arg)&^context == 0 {
				todo = append(todo, inst.Out)
			}
		case syntax.InstFail:
		default:
			if r != lineEnd && inst.MatchRune(r) {
				waiting = append(waiting, inst.Out)
			}
		}
	}
	m.todo, m.waiting = todo, waiting
	slices.Sort(waiting)
	return m.stateOf(slices.Compact(waiting), kind)
}

func (m *Matcher) stateOf(waiting []uint32, last rune) *state {
	m.key = append(m.key[:0], byte(last))
	for _, pc := range waiting {
		m.key = binary.AppendUvarint(m.key, uint64(pc))
	}
	s := m.states[string(m.key)]
	if s == nil {
		if len(m.states) == maxStates {
			m.reset()
		}
		s = &state{waiting: slices.Clone(waiting), last: last}
		m.states[string(m.key)] = s
	}
	return s
}
