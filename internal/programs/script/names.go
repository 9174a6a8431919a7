package script

import (
	"reflect"
	"slices"
	"strings"

	"github.com/dop251/goja/ast"
	"github.com/dop251/goja/token"
)

// Rhai's usual methods that no prototype has in JavaScript. Math has the first group as functions.
var (
	mathMethods = strings.Fields(`abs round floor sqrt sign min max pow exp log hypot
		sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh`)
	rhaiMethods = strings.Fields(`ceiling int fraction ln to_int to_float to_string to_degrees to_radians type_of
		is_nan is_finite is_infinite is_zero is_odd is_even len is_empty contains index_of starts_with ends_with
		sub_string to_upper to_lower append insert remove truncate pad retain drain dedup for_each`)
)

// names sorts the names in some code by how they are used. It knows no scopes: what is declared
// anywhere counts as declared everywhere, so that sound code is never refused.
type names struct {
	read, called, declared map[string]bool
	// methods are called on something other than Math, and members may be given to an object by the code.
	methods, members map[string]bool
	// The code has a with statement; may hold the global object; may hold Math under another name.
	hasWith, holdsGlobal, holdsMath bool
	mentions                        []Mention
}

func namesIn(body []ast.Statement) *names {
	n := &names{
		read: map[string]bool{}, called: map[string]bool{}, declared: map[string]bool{},
		methods: map[string]bool{}, members: map[string]bool{},
	}
	n.visit(body)
	return n
}

// undeclared returns the names that only the surroundings of the code can provide, in order.
func (n *names) undeclared() (free []string) {
	if n.hasWith || n.read["eval"] || n.read["Function"] { // Any name may come into being.
		return nil
	}
	for name := range n.read {
		if mayBeGlobal := n.holdsGlobal && n.members[name]; !n.declared[name] && !mayBeGlobal {
			free = append(free, name)
		}
	}
	slices.Sort(free)
	return free
}

// foreignMethod returns a method of Rhai that the code calls and does not define, if there is one.
func (n *names) foreignMethod() string {
	foreign := rhaiMethods
	if !n.holdsMath {
		foreign = slices.Concat(mathMethods, rhaiMethods)
	}
	for _, method := range foreign {
		if n.methods[method] && !n.members[method] {
			return method
		}
	}
	return ""
}

func (n *names) visit(nodes ...any) {
	for _, node := range nodes {
		n.walk(reflect.ValueOf(node))
	}
}

// walk goes by reflection, as goja's syntax tree has no visitor.
func (n *names) walk(value reflect.Value) {
	switch value.Kind() {
	case reflect.Interface, reflect.Pointer:
		n.walk(value.Elem())
	case reflect.Slice:
		for i := range value.Len() {
			n.walk(value.Index(i))
		}
	case reflect.Struct:
		node := value.Interface()
		if n.noteDeclaration(node); n.noteUse(node) {
			return
		}
		for i := range value.NumField() {
			// A DeclarationList repeats nodes of the body, and a Label is no variable.
			if field := value.Type().Field(i); field.IsExported() && field.Name != "DeclarationList" && field.Name != "Label" {
				n.walk(value.Field(i))
			}
		}
	}
}

// noteUse reports whether it has dealt with the node's children too.
func (n *names) noteUse(node any) bool {
	switch node := node.(type) {
	case ast.Identifier:
		n.read[node.Name.String()] = true
		n.holdsMath = n.holdsMath || node.Name == "Math"
		n.holdsGlobal = n.holdsGlobal || node.Name == "globalThis"
	case ast.ThisExpression:
		n.holdsGlobal = true
	case ast.StringLiteral: // The keys of objects and classes are parsed as these.
		n.members[node.Value.String()] = true
	case ast.PropertyShort:
		n.members[node.Name.Name.String()] = true
		return false
	case ast.DotExpression:
		n.holdsMath = n.holdsMath || node.Identifier.Name == "Math"
		if !isMath(node.Left) {
			n.visit(node.Left)
		}
	case ast.CallExpression:
		n.noteCall(node)
	case ast.WithStatement:
		n.hasWith = true
		return false
	case ast.MetaProperty, ast.PrivateIdentifier:
	default:
		return false
	}
	return true
}

func isMath(expression ast.Expression) bool {
	name, ok := expression.(*ast.Identifier)
	return ok && name.Name == "Math"
}

func (n *names) noteCall(call ast.CallExpression) {
	n.visit(call.ArgumentList, call.Callee)
	switch callee := call.Callee.(type) {
	case *ast.Identifier:
		name := callee.Name.String()
		n.called[name] = true
		if len(call.ArgumentList) > 0 && slices.Contains([]string{"read", "read_status", "write", "alarm"}, name) {
			if key, ok := call.ArgumentList[0].(*ast.StringLiteral); ok {
				n.mentions = append(n.mentions, Mention{Function: name, PointKey: key.Value.String()})
			}
		}
	case *ast.DotExpression:
		if method := callee.Identifier.Name.String(); !isMath(callee.Left) || !slices.Contains(mathMethods, method) {
			n.methods[method] = true
		}
	}
}

// noteDeclaration notes what a node declares or assigns. The walk then takes those names as read
// too, which does no harm.
func (n *names) noteDeclaration(node any) {
	switch node := node.(type) {
	case ast.Binding:
		n.declare(node.Target)
	case ast.ParameterList:
		n.declare(node.Rest)
	case ast.FunctionLiteral:
		n.declare(node.Name)
	case ast.ClassLiteral:
		n.declare(node.Name)
	case ast.CatchStatement:
		n.declare(node.Parameter)
	case ast.ForDeclaration:
		n.declare(node.Target)
	case ast.ForIntoExpression:
		n.declare(node.Expression)
	case ast.ArrayPattern:
		n.declare(node.Elements...)
		n.declare(node.Rest)
	case ast.ObjectPattern:
		for _, property := range node.Properties {
			n.declare(property)
		}
		n.declare(node.Rest)
	case ast.AssignExpression: // Also a default in a pattern.
		// Such as += fail on a variable that does not exist yet.
		if _, isVariable := node.Left.(*ast.Identifier); !isVariable || node.Operator == token.ASSIGN {
			n.declare(node.Left)
		}
	case ast.UnaryExpression:
		if node.Operator == token.TYPEOF { // The code allows for its absence.
			n.declare(node.Operand)
		}
	}
}

// declare leaves a nested pattern to the walk.
func (n *names) declare(targets ...ast.Expression) {
	for _, target := range targets {
		switch target := target.(type) {
		case *ast.Identifier:
			if target != nil {
				n.declared[target.Name.String()] = true
			}
		case *ast.DotExpression:
			n.members[target.Identifier.Name.String()] = true
		case *ast.PropertyShort:
			n.declare(&target.Name)
		case *ast.PropertyKeyed:
			n.declare(target.Value)
		}
	}
}
