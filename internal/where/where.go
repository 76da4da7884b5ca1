// Package where runs expr-lang expressions over files' fields.
//
// Fields are whatever people typed, so the same key is missing here, a number there
// and text elsewhere. Plain expr-lang would fail on those, and compare dates as text.
// So every operator and function is replaced by one that always has an answer.
package where

import (
	"errors"
	"fmt"
	"strings"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/vm"
)

// maxSize is the length in bytes of the longest expression.
const maxSize = 16 << 10

// Record gives a field's value, or nil. Values are as Decode returns them, or Tags, or times.
type Record func(name string) any

// Expression is compiled. It is not safe for concurrent use.
type Expression struct {
	// Fields are the names that it asks for.
	Fields []string
	// Unordered is set when a run has compared a date or a number with something that is not one.
	Unordered bool

	program *vm.Program
	machine vm.VM
	record  Record
	// values are the fields that the record has given, and steps what is left to spend.
	values map[string]any
	steps  int
}

// Error is a mistake in an expression. Line and Column count from 1.
type Error struct {
	Line, Column int
	Reason       string
	// Pointer is the line, and below it a mark at the column.
	Pointer string
}

func (e *Error) Error() string { return e.Reason }

// Compile fails with an *Error.
func Compile(source string) (*Expression, error) {
	if len(source) > maxSize {
		return nil, &Error{Line: 1, Column: maxSize, Reason: "it is longer than 16 KiB"}
	}
	e := &Expression{values: map[string]any{}, steps: maxSteps}
	names := &declarations{}
	p := &patcher{declarations: names, expression: e}
	program, err := expr.Compile(source, append(e.functions(), expr.Env(struct{}{}), expr.Patch(names), expr.Patch(p), expr.Optimize(false))...)
	if p.mistake != nil {
		err = p.mistake.Bind(file.NewSource(source))
	}
	if err != nil {
		return nil, explain(err, source)
	}
	e.program = program
	return e, nil
}

func explain(err error, source string) *Error {
	located, ok := errors.AsType[*file.Error](err)
	if !ok {
		located = &file.Error{Message: err.Error()}
	}
	e := &Error{Line: max(located.Line, 1), Column: located.Column + 1, Reason: located.Message}
	line := strings.Split(source, "\n")[min(e.Line-1, strings.Count(source, "\n"))]
	if located.Message == "unexpected token EOF" {
		e.Reason, e.Column = "it ends too soon", len([]rune(line))+1
	}
	e.Pointer = fmt.Sprintf("%s\n%*s", strings.ReplaceAll(line, "\t", " "), e.Column, "^")
	return e
}

// Holds reports whether the expression is true of a record. After ErrTooCostly, ask no more.
func (e *Expression) Holds(record Record) (bool, error) {
	e.record, e.steps = record, min(e.steps+fileSteps, maxSteps)
	clear(e.values)
	value, err := e.machine.Run(e.program, struct{}{})
	if e.steps < 0 {
		return false, ErrTooCostly
	} else if located, ok := errors.AsType[*file.Error](err); ok {
		err = errors.New(located.Message)
	}
	return isTrue(value), err
}
