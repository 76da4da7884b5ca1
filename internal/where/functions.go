package where

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/builtin"
	"github.com/expr-lang/expr/conf"
	"github.com/expr-lang/expr/vm/runtime"

	"github.com/tandem/tandem/internal/spell"
)

func (e *Expression) functions() (options []expr.Option) {
	var last *regexp.Regexp
	matches := func(text, pattern string) bool {
		if last == nil || last.String() != pattern {
			last, _ = regexp.Compile(pattern)
		}
		return last != nil && last.MatchString(text)
	}
	for name, function := range map[string]func(args []any) any{
		"$field":     func(args []any) any { return e.field(args[0].(string)) },
		"$member":    func(args []any) any { return Member(args[0], args[1]) },
		"$true":      func(args []any) any { return isTrue(args[0]) },
		"$list":      func(args []any) any { return List(args[0]) },
		"$range":     func(args []any) any { return args[0] },
		"$dated":     func(args []any) any { return dated(args[0]) },
		"$test":      func(args []any) any { return e.test(args[0].(string), args[1], args[2], matches) },
		"$calculate": func(args []any) any { return calculate(args[0].(string), args[1], args[2]) },
		"$apply":     func(args []any) any { return apply(args[0].(string), args[1:]) },
	} {
		options = append(options, expr.Function(name, func(args ...any) (any, error) {
			if e.steps -= callSteps + e.costOf(name, args); e.steps < 0 {
				return nil, ErrTooCostly
			}
			result := function(args)
			if name == "$apply" {
				e.steps -= stepsOf(result, e.steps)
			}
			return result, nil
		}))
	}
	return options
}

func (e *Expression) field(name string) any {
	value, known := e.values[name]
	if known {
		return value
	}
	value = e.record(name)
	if tags, ok := value.(Tags); ok && len(tags) == 0 {
		value = nil
	}
	e.values[name], e.steps = value, e.steps+fieldFactor*stepsOf(value, math.MaxInt)+itemSteps*lengthOf(value)
	return value
}

func (e *Expression) test(operator string, a, b any, matches func(text, pattern string) bool) bool {
	switch operator {
	case "==":
		return equal(a, b)
	case "!=":
		return !equal(a, b)
	case "in":
		return has(b, a)
	case "<", "<=", ">", ">=":
		order, ok := compare(a, b)
		e.Unordered = e.Unordered || !ok && a != nil && b != nil && a != "" && b != ""
		return ok && (order == 0 && len(operator) == 2 || order < 0 && operator[0] == '<' || order > 0 && operator[0] == '>')
	}
	if _, isText := a.(string); operator == "contains" && !isText {
		return has(a, b)
	}
	check := map[string]func(string, string) bool{
		"contains": strings.Contains, "startsWith": strings.HasPrefix, "endsWith": strings.HasSuffix, "matches": matches,
	}[operator]
	return b != nil && slices.ContainsFunc(List(a), func(item any) bool { return item != nil && check(Text(item), Text(b)) })
}

// has takes a single value for a list of one, as people write `genre: noir` and `genre: [noir, crime]` alike.
func has(collection, item any) bool {
	switch c := collection.(type) {
	case map[string]any:
		_, ok := c[Text(item)]
		return ok
	case Tags:
		wanted := strings.ToLower(strings.TrimPrefix(Text(item), "#"))
		return slices.ContainsFunc(c, func(tag string) bool { return strings.HasPrefix(strings.ToLower(tag)+"/", wanted+"/") })
	}
	return slices.ContainsFunc(List(collection), func(other any) bool { return equal(item, other) })
}

// calculate gives nil where expr-lang would fail.
func calculate(operator string, a, b any) (result any) {
	defer func() { _ = recover() }() // that is how its runtime reports unfit operands
	_, aIsText := a.(string)
	if _, bIsText := b.(string); !aIsText || !bIsText || operator != "+" {
		a, b = dated(numbered(a)), dated(numbered(b))
	}
	switch operator {
	case "+":
		return runtime.Add(a, b)
	case "-":
		return runtime.Subtract(a, b)
	case "*":
		return runtime.Multiply(a, b)
	case "/":
		return runtime.Divide(a, b)
	case "%":
		return runtime.Modulo(a, b)
	}
	return runtime.Exponent(a, b)
}

// apply is calculate for a function. Its date and duration read more spellings than expr-lang's.
func apply(name string, args []any) (result any) {
	defer func() { _ = recover() }()
	for i, arg := range args {
		if d, ok := arg.(date); ok {
			args[i] = d.Time
		}
	}
	switch f := builtin.Builtins[builtin.Index[name]]; {
	case name == "len" && len(args) == 1 && args[0] == nil:
		return 0
	case name == "date" && len(args) == 1:
		if d, ok := dateOf(args[0]); ok {
			return d
		} else if at, ok := spell.Time(Text(args[0]), time.Now()); ok {
			return at
		}
	case name == "duration" && len(args) == 1:
		if d, ok := spell.Duration(Text(args[0])); ok {
			return d
		}
	case args[0] == nil && name != "type":
	case f.Fast != nil:
		return f.Fast(args[0])
	case f.Safe != nil:
		result, _, _ = f.Safe(conf.DefaultMemoryBudget, args...)
	default:
		result, _ = f.Func(args...)
	}
	return result
}
