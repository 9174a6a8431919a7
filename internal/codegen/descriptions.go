package main

import (
	"fmt"
	"strings"

	"entgo.io/ent/entc/gen"
	"github.com/vektah/gqlparser/v2/ast"
)

// dropHandWritten leaves the scalars and the Query type to graph/schema, which describes them.
func dropHandWritten(_ *gen.Graph, schema *ast.Schema) error {
	for name, definition := range schema.Types {
		if definition.Kind == ast.Scalar || name == "Query" {
			delete(schema.Types, name)
		}
	}
	return nil
}

// describe fills in the descriptions that entgql leaves out.
func describe(graph *gen.Graph, schema *ast.Schema) error {
	for _, node := range graph.Nodes {
		comment, _ := node.Annotations["Comment"].(map[string]any)
		for name, definition := range schema.Types {
			if strings.EqualFold(name, node.Name) {
				definition.Description, _ = comment["Text"].(string)
				definition.Fields.ForName("id").Description = "Unique among all objects; node(id) finds it."
			}
		}
	}
	for name, definition := range schema.Types {
		if subject, ok := strings.CutSuffix(name, "WhereInput"); ok {
			definition.Description = fmt.Sprintf("Selects %s objects. Every condition that is given must hold.", subject)
			for _, field := range definition.Fields {
				field.Description = describeCondition(field.Name)
			}
		}
		if strings.HasSuffix(name, "OrderField") {
			for _, value := range definition.EnumValues {
				value.Description = "By " + strings.ToLower(strings.ReplaceAll(value.Name, "_", " ")) + "."
			}
		}
	}
	return nil
}

// Longer suffixes come before the shorter ones that they end with.
var conditions = []struct{ suffix, meaning string }{
	{"NEQ", "differs from this"},
	{"NotIn", "is none of these"},
	{"In", "is one of these"},
	{"GTE", "is this or greater"},
	{"GT", "is greater than this"},
	{"LTE", "is this or less"},
	{"LT", "is less than this"},
	{"ContainsFold", "contains this, whatever the case"},
	{"Contains", "contains this"},
	{"HasPrefix", "starts with this"},
	{"HasSuffix", "ends with this"},
	{"EqualFold", "is this, whatever the case"},
	{"IsNil", "is null, if this is true"},
	{"NotNil", "is not null, if this is true"},
}

func describeCondition(name string) string {
	switch name {
	case "not":
		return "This must not hold."
	case "and":
		return "All of these must hold."
	case "or":
		return "One of these must hold."
	}
	for _, condition := range conditions {
		if field, ok := strings.CutSuffix(name, condition.suffix); ok {
			return fmt.Sprintf("`%s` %s.", field, condition.meaning)
		}
	}
	return fmt.Sprintf("`%s` is this.", name)
}
