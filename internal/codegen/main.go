// Command codegen writes everything that is generated: the ent client, graph/schema/ent.graphql,
// graph/exec and schema.graphql. Run it from the repository's root, with go generate.
package main

import (
	"fmt"
	"io"
	"log"
	"os"

	"github.com/99designs/gqlgen/api"
	"github.com/99designs/gqlgen/codegen/config"
)

func main() {
	if err := generate(); err != nil {
		fmt.Fprintln(os.Stderr, "codegen:", err)
		os.Exit(1)
	}
}

func generate() error {
	if err := generateEnt(); err != nil {
		return fmt.Errorf("ent: %w", err)
	}
	cfg, err := config.LoadConfig("gqlgen.yml")
	if err != nil {
		return err
	}
	log.SetOutput(io.Discard) // gqlgen announces every field that has a resolver.
	if err := api.Generate(cfg); err != nil {
		return fmt.Errorf("gqlgen: %w", err)
	}
	return writePublicSchema("schema.graphql", cfg.Schema)
}
