package where

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/builtin"
	"github.com/expr-lang/expr/file"
)

// declarations finds the identifiers that are not fields.
type declarations struct {
	variables []string
	callees   []ast.Node
}

func (d *declarations) Visit(node *ast.Node) {
	switch n := (*node).(type) {
	case *ast.VariableDeclaratorNode:
		d.variables = append(d.variables, n.Name)
	case *ast.CallNode:
		d.callees = append(d.callees, n.Callee)
	}
}

// patcher sends fields, operators and functions through those of functions.go.
type patcher struct {
	*declarations
	expression *Expression
	mistake    *file.Error
}

func call(name string, args ...ast.Node) ast.Node {
	return &ast.CallNode{Callee: &ast.IdentifierNode{Value: name}, Arguments: args}
}

func text(value string) ast.Node { return &ast.StringNode{Value: value} }

func (p *patcher) Visit(node *ast.Node) {
	if replacement := p.replace(*node); replacement != nil {
		ast.Patch(node, replacement)
	}
}

func (p *patcher) replace(node ast.Node) ast.Node {
	switch n := node.(type) {
	case *ast.IdentifierNode:
		if n.Value == "null" { // as YAML and JSON spell it
			return &ast.NilNode{}
		} else if n.Value != "$env" && !slices.Contains(p.variables, n.Value) && !slices.Contains(p.callees, node) {
			return p.field(n.Value)
		}
	case *ast.MemberNode:
		owner, isName := n.Node.(*ast.IdentifierNode)
		if key, isText := n.Property.(*ast.StringNode); isName && isText && owner.Value == "$env" {
			return p.field(key.Value)
		} else if !slices.Contains(p.callees, node) {
			return call("$member", n.Node, n.Property)
		}
		n.Node = call("$dated", n.Node) // only dates have methods
	case *ast.UnaryNode:
		if n.Operator == "!" || n.Operator == "not" {
			n.Node = call("$true", n.Node)
		} else if _, isLiteral := n.Node.(*ast.IntegerNode); !isLiteral {
			return call("$calculate", text(n.Operator), &ast.IntegerNode{}, n.Node)
		}
	case *ast.ConditionalNode:
		n.Cond = call("$true", n.Cond)
	case *ast.BinaryNode:
		return p.binary(n)
	case *ast.BuiltinNode:
		return p.builtin(n)
	}
	return nil
}

func (p *patcher) field(name string) ast.Node {
	if !slices.Contains(p.expression.Fields, name) {
		p.expression.Fields = append(p.expression.Fields, name)
	}
	return call("$field", text(name))
}

func (p *patcher) binary(n *ast.BinaryNode) ast.Node {
	_, leftIsNil := n.Left.(*ast.NilNode)
	_, rightIsNil := n.Right.(*ast.NilNode)
	switch n.Operator {
	case "&&", "and", "||", "or":
		n.Left, n.Right = call("$true", n.Left), call("$true", n.Right)
	case "+", "-", "*", "/", "%", "**", "^":
		if spelled, parts := bareDate(n); parts == 2 {
			return nil // it may be the start of one
		} else if _, ok := parseDate(spelled); ok {
			return text(spelled)
		} else if parts == 3 {
			p.mistake = &file.Error{Location: n.Left.Location(), Message: spelled + " is not a date"}
		}
		return call("$calculate", text(n.Operator), n.Left, n.Right)
	case "..":
		return call("$range", n)
	case "matches":
		if literal, ok := n.Right.(*ast.StringNode); ok {
			if _, err := regexp.Compile(literal.Value); err != nil {
				p.mistake = &file.Error{Location: literal.Location(), Message: err.Error()}
			}
		}
		fallthrough
	case "==", "!=", "<", "<=", ">", ">=", "in", "contains", "startsWith", "endsWith":
		if owner, ok := n.Right.(*ast.IdentifierNode); ok && owner.Value == "$env" && n.Operator == "in" {
			return &ast.BinaryNode{Operator: "!=", Left: call("$field", call("$apply", text("string"), n.Left)), Right: &ast.NilNode{}}
		} else if !leftIsNil && !rightIsNil {
			return call("$test", text(n.Operator), bareMonth(n.Left), bareMonth(n.Right))
		}
	}
	return nil
}

// bareDate recognises 2026-01-02, or its start, without quotes and spaces. Nobody means 2023 by it.
func bareDate(node ast.Node) (spelled string, parts int) {
	switch n := node.(type) {
	case *ast.IntegerNode:
		if n.Value >= 1000 && n.Value <= 9999 {
			return fmt.Sprint(n.Value), 1
		}
	case *ast.BinaryNode:
		next, isInteger := n.Right.(*ast.IntegerNode)
		spelled, parts = bareDate(n.Left)
		if !isInteger || parts == 0 || next.Value >= 100 || next.Location().From != n.Location().To {
			break
		}
		if hasTwoDigits := next.Location().To-next.Location().From == 2; n.Operator == "-" || n.Operator == "/" && hasTwoDigits {
			return fmt.Sprintf("%s-%02d", spelled, next.Value), parts + 1
		}
	}
	return "", 0
}

// bareMonth recognises 2026-06, and leaves 2000-50 and 4096/12 as sums.
func bareMonth(node ast.Node) ast.Node {
	spelled, parts := bareDate(node)
	if _, isMonth := periodOf(spelled); parts == 2 && isMonth && node.(*ast.BinaryNode).Operator == "-" {
		return text(spelled)
	}
	return node
}

// judging are the functions whose predicate is a condition.
var judging = []string{"all", "none", "any", "one", "filter", "count", "find", "findIndex", "findLast", "findLastIndex"}

func (p *patcher) builtin(n *ast.BuiltinNode) ast.Node {
	if len(n.Arguments) == 0 {
		return nil
	}
	if !builtin.Builtins[builtin.Index[n.Name]].Predicate {
		if literal, ok := n.Arguments[0].(*ast.StringNode); ok && len(n.Arguments) == 1 && apply(n.Name, []any{literal.Value}) == nil {
			p.mistake = &file.Error{Location: literal.Location(), Message: fmt.Sprintf("%s cannot read %q", n.Name, literal.Value)}
		}
		return call("$apply", append([]ast.Node{text(n.Name)}, n.Arguments...)...)
	}
	n.Arguments[0] = call("$list", n.Arguments[0])
	if predicate, ok := n.Arguments[len(n.Arguments)-1].(*ast.PredicateNode); ok && slices.Contains(judging, n.Name) {
		predicate.Node = call("$true", predicate.Node)
	}
	return nil
}
