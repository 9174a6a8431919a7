package graph_test

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"
)

func publicSchema(t *testing.T) *ast.Schema {
	t.Helper()
	text, err := os.ReadFile("../schema.graphql")
	require.NoError(t, err)
	schema, err := gqlparser.LoadSchema(&ast.Source{Input: string(text)})
	require.NoError(t, err)
	return schema
}

func TestEveryTypeFieldAndEnumValueHasADescription(t *testing.T) {
	for name, definition := range publicSchema(t).Types {
		if definition.BuiltIn {
			continue
		}
		assert.NotEmpty(t, definition.Description, name)
		for _, field := range definition.Fields {
			assert.True(t, field.Description != "" || strings.HasPrefix(field.Name, "__"), "%s.%s", name, field.Name)
		}
		for _, value := range definition.EnumValues {
			assert.NotEmpty(t, value.Description, "%s.%s", name, value.Name)
		}
	}
}

// No interceptor sees a filter across an edge, so it could tell of rows that the caller may not read.
func TestNoFilterCrossesAnEdgeAndNoSecretIsInTheSchema(t *testing.T) {
	for name, definition := range publicSchema(t).Types {
		for _, field := range definition.Fields {
			if strings.HasSuffix(name, "WhereInput") {
				assert.False(t, strings.HasPrefix(field.Name, "has"), "%s.%s", name, field.Name)
			}
			assert.NotRegexp(t, `(?i)hash|realmID`, field.Name, name)
		}
	}
}

func TestTheServedSchemaIsThePublishedOne(t *testing.T) {
	s := start(t)
	var published, served []string
	for name, definition := range publicSchema(t).Types {
		for _, field := range definition.Fields {
			if !strings.HasPrefix(field.Name, "__") {
				published = append(published, name+"."+field.Name)
			}
		}
	}
	schema := s.Anonymous.Must(`{ __schema {
		directives { name } types { name fields(includeDeprecated: true) { name } inputFields { name } }
	} }`).Get("__schema")
	for _, definition := range schema.Get("types").Array() {
		for _, field := range append(definition.Get("fields.#.name").Array(), definition.Get("inputFields.#.name").Array()...) {
			served = append(served, definition.Get("name").Str+"."+field.Str)
		}
	}
	assert.ElementsMatch(t, published, served)
	assert.NotRegexp(t, `"go[A-Z]|defer`, schema.Get("directives").Raw)
}
