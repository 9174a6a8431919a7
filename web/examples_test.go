package web_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"
)

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(content)
}

func TestExamplesFitTheSchema(t *testing.T) {
	schema, err := gqlparser.LoadSchema(&ast.Source{Name: "schema.graphql", Input: readFile(t, "../schema.graphql")})
	require.NoError(t, err)
	paths, err := filepath.Glob("playground/examples/*.graphql")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	index := readFile(t, "playground/examples/index.ts")

	for _, path := range paths {
		name := filepath.Base(path)
		t.Run(name, func(t *testing.T) {
			assert.Contains(t, index, `"./`+name+`"`, "it has no tab")
			document, problems := gqlparser.LoadQueryWithRules(schema, readFile(t, path), nil)
			require.Empty(t, problems)
			require.NotEmpty(t, document.Operations)
			for _, operation := range document.Operations {
				assert.NotEmpty(t, operation.Name, "a tab takes its title from the operation")
				assert.Empty(t, operation.VariableDefinitions, "a tab opens with no variables")
			}
		})
	}
}
