package where

import (
	"errors"
	"reflect"
)

// Cost is counted in steps: about one for a value that is touched, or for four bytes of text.
const (
	// maxSteps is what a query may spend beyond its files' own allowances.
	maxSteps = 20_000_000
	// Each file allows fileSteps. Each field that is used allows touching it fieldFactor times, and itemSteps for each item of a list.
	fileSteps, fieldFactor, itemSteps = 4000, 16, 256
	// callSteps is the cost of an operator, a function or a turn of a loop.
	callSteps = 8
)

// ErrTooCostly ends a query.
var ErrTooCostly = errors.New("the expression takes more than 20 million steps")

// stepsOf stops counting beyond limit, since a list that holds another twice can be huge at no cost in memory.
func stepsOf(value any, limit int) (steps int) {
	switch v := value.(type) {
	case string:
		return 1 + len(v)/4
	case []any:
		for _, item := range v {
			if steps += stepsOf(item, limit-steps-1); steps > limit {
				break
			}
		}
		return 1 + steps
	case nil, int, float64, bool:
		return 1
	}
	switch v := reflect.ValueOf(value); v.Kind() { //nolint:exhaustive // the rest are single values
	case reflect.Slice, reflect.Array:
		for i := 0; i < v.Len() && steps <= limit; i++ {
			steps += stepsOf(v.Index(i).Interface(), limit-steps-1)
		}
	case reflect.Map:
		for members := v.MapRange(); members.Next() && steps <= limit; {
			steps += stepsOf(members.Value().Interface(), limit-steps-1)
		}
	}
	return 1 + steps
}

func lengthOf(value any) int {
	if v := reflect.ValueOf(value); v.Kind() == reflect.Slice {
		return v.Len()
	}
	return 0
}

// costOf is what one of functions.go's functions will spend on its arguments.
func (e *Expression) costOf(name string, args []any) int {
	switch {
	case name == "$list", name == "$range":
		return callSteps * lengthOf(args[0])
	case name == "$member":
		if _, isPlain := args[0].([]any); !isPlain {
			return lengthOf(args[0]) + stepsOf(args[1], e.steps)
		}
		return 0
	case name == "$true", name == "$apply" && args[0] == "len" && len(args) == 2 && lengthOf(args[1]) > 0:
		return 0
	}
	steps := stepsOf(args, e.steps)
	switch {
	case name == "$apply" && args[0] == "uniq" && len(args) == 2: // it compares each item with all before it
		return steps * (1 + lengthOf(args[1])/2)
	case name == "$test" && steps <= e.steps && args[0] == "matches":
		return stepsOf(args[1], e.steps) * stepsOf(args[2], e.steps)
	}
	return steps
}
