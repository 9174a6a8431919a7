package graph

import (
	"fmt"

	"github.com/vektah/gqlparser/v2/ast"
	validation "github.com/vektah/gqlparser/v2/validator/core"
)

// eachLiteral visits what an argument's lists and objects hold, each with a way to its path.
func eachLiteral(path func() string, value *ast.Value, visit func(path func() string, literal *ast.Value)) {
	if value == nil {
		return
	}
	if value.Kind != ast.ListValue && value.Kind != ast.ObjectValue {
		visit(path, value)
	}
	for i, child := range value.Children {
		eachLiteral(func() string {
			if value.Kind == ast.ListValue {
				return fmt.Sprintf("%s[%d]", path(), i)
			}
			return path() + "." + child.Name
		}, child.Value, visit)
	}
}

const bareWordsRule = "NoBareWords"

// noBareWords is a validation rule. Without it gqlgen would take a bare NaN for the text "NaN".
func noBareWords(observers *validation.Events, addError validation.AddErrFunc) {
	check := func(name string, argument *ast.Value) {
		eachLiteral(func() string { return name }, argument, func(path func() string, literal *ast.Value) {
			if wanted := literal.Definition; literal.Kind == ast.EnumValue && wanted != nil && wanted.Kind == ast.Scalar && !wanted.BuiltIn {
				addError(
					validation.Message("%s: %.40s is not a finite number, a boolean or a quoted string", path(), literal.Raw),
					validation.At(literal.Position))
			}
		})
	}
	observers.OnField(func(_ *validation.Walker, field *ast.Field) {
		for _, argument := range field.Arguments {
			check(argument.Name, argument.Value)
		}
	})
	observers.OnOperation(func(_ *validation.Walker, op *ast.OperationDefinition) {
		for _, variable := range op.VariableDefinitions {
			check("$"+variable.Variable, variable.DefaultValue)
		}
	})
}
