package graph

import (
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const maxAliasBytes = 128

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
		for _, variable := range op.VariableDefinitions {
			counter.checkNumbers("$"+variable.Variable, variable.DefaultValue)
		}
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
	return counter.err
}

type fieldCounter struct {
	doc             *ast.QueryDocument
	left            int
	expanding, used map[string]bool
	err             error
}

// checkNumbers names a number that is out of range. Validation would quote all that surrounds it.
func (c *fieldCounter) checkNumbers(name string, argument *ast.Value) {
	eachLiteral(func() string { return name }, argument, func(path func() string, literal *ast.Value) {
		if _, err := literal.Value(nil); err != nil && c.err == nil {
			c.err = errs.New(errs.Invalid, "%s: %.40s is out of range for a number in a document", path(), literal.Raw)
		}
	})
}

func (c *fieldCounter) count(selections ast.SelectionSet) {
	for _, selection := range selections {
		if c.left--; c.left < 0 {
			return
		}
		switch s := selection.(type) {
		case *ast.Field:
			if len(s.Alias) > maxAliasBytes { // It is repeated for every item of every list above it.
				c.err = errs.New(errs.LimitExceeded, "a field's name or alias is longer than the limit of %d bytes", maxAliasBytes)
			}
			for _, argument := range s.Arguments {
				c.checkNumbers(argument.Name, argument.Value)
			}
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
