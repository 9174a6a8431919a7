package graph

import (
	"fmt"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"
	validation "github.com/vektah/gqlparser/v2/validator/core"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// checkDocument bounds a document before it is validated, since the time that takes grows with the
// square of its fields, and for nested fragments faster still. Syntax errors are left to gqlgen.
func checkDocument(text string, limits Limits) error {
	doc, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: text}, limits.MaxTokens)
	if err != nil {
		if strings.Contains(err.Error(), "exceeded token limit") { // The parser has no other way to tell.
			return errs.New(errs.LimitExceeded, "the document has more than the limit of %d tokens; send data as variables", limits.MaxTokens)
		}
		return nil
	}
	counter := fieldCounter{doc: doc, left: limits.MaxFields, expanding: map[string]bool{}, used: map[string]bool{}}
	for _, op := range doc.Operations {
		counter.left--
		counter.count(op.SelectionSet)
	}
	for _, fragment := range doc.Fragments {
		if !counter.used[fragment.Name] || doc.Fragments.ForName(fragment.Name) != fragment {
			counter.count(fragment.SelectionSet)
		}
	}
	if counter.left < 0 {
		return errs.New(errs.LimitExceeded, "the document has more than the limit of %d fields, with its fragments written out", limits.MaxFields)
	}
	return nil
}

type fieldCounter struct {
	doc             *ast.QueryDocument
	left            int
	expanding, used map[string]bool
}

func (c *fieldCounter) count(selections ast.SelectionSet) {
	for _, selection := range selections {
		if c.left--; c.left < 0 {
			return
		}
		switch s := selection.(type) {
		case *ast.Field:
			c.count(s.SelectionSet)
		case *ast.InlineFragment:
			c.count(s.SelectionSet)
		case *ast.FragmentSpread:
			if fragment := c.doc.Fragments.ForName(s.Name); fragment != nil && !c.expanding[s.Name] {
				c.expanding[s.Name], c.used[s.Name] = true, true
				c.count(fragment.SelectionSet)
				c.expanding[s.Name] = false
			}
		}
	}
}

// readableLiterals is a validation rule. Without it gqlgen would take a bare NaN for the text "NaN",
// and panic on a number that is out of range.
func readableLiterals(observers *validation.Events, addError validation.AddErrFunc) {
	var check func(path func() string, value *ast.Value)
	check = func(path func() string, value *ast.Value) {
		switch value.Kind {
		case ast.EnumValue:
			if value.Definition != nil && value.Definition.Kind == ast.Scalar && !value.Definition.BuiltIn {
				addError(validation.Message("%s: %.40s is not a finite number, a boolean or a quoted string", path(), value.Raw), validation.At(value.Position))
			}
		case ast.IntValue, ast.FloatValue:
			if _, err := value.Value(nil); err != nil {
				addError(validation.Message("%s: %.40s is out of range for a number in a document", path(), value.Raw), validation.At(value.Position))
			}
		default:
			for i, child := range value.Children {
				check(func() string {
					if value.Kind == ast.ListValue {
						return fmt.Sprintf("%s[%d]", path(), i)
					}
					return path() + "." + child.Name
				}, child.Value)
			}
		}
	}
	observers.OnField(func(_ *validation.Walker, field *ast.Field) {
		for _, argument := range field.Arguments {
			check(func() string { return argument.Name }, argument.Value)
		}
	})
	observers.OnVariable(func(_ *validation.Walker, variable *ast.VariableDefinition) {
		if variable.DefaultValue != nil {
			variable.DefaultValue.Definition = variable.Definition
			check(func() string { return "$" + variable.Variable }, variable.DefaultValue)
		}
	})
}
