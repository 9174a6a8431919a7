//go:build tools

// This file keeps the code generators in go.mod. Run them with go generate.
package fieldgraph

import (
	_ "entgo.io/contrib/entgql"
	_ "entgo.io/ent/entc"
	_ "github.com/99designs/gqlgen/api"
)
