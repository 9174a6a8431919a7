package main

import (
	_ "embed"
	"slices"

	"entgo.io/contrib/entgql"
	"entgo.io/ent/entc"
	"entgo.io/ent/entc/gen"
	"entgo.io/ent/schema/field"
)

//go:embed ent.tmpl
var ownTemplates string

func generateEnt() error {
	own, err := gen.NewTemplate("fieldgraph").Funcs(entgql.TemplateFuncs).Parse(ownTemplates)
	if err != nil {
		return err
	}
	// Mutations are written by hand and each runs its own transaction.
	templates := slices.DeleteFunc(slices.Clone(entgql.AllTemplates), func(t *gen.Template) bool {
		return t == entgql.TransactionTemplate || t == entgql.MutationInputTemplate || t == entgql.EdgeTemplate
	})
	extension, err := entgql.NewExtension(
		entgql.WithTemplates(templates...),
		entgql.WithSchemaGenerator(),
		entgql.WithSchemaPath("graph/schema/ent.graphql"),
		entgql.WithWhereInputs(true),
		entgql.WithSchemaHook(dropHandWritten, describe),
	)
	if err != nil {
		return err
	}
	return entc.Generate("./ent/schema",
		&gen.Config{
			IDType:   &field.TypeInfo{Type: field.TypeInt64},
			Features: []gen.Feature{gen.FeatureGlobalID, gen.FeatureIntercept},
		},
		entc.Extensions(extension),
		func(cfg *gen.Config) error {
			cfg.Templates = append(cfg.Templates, own) // Last, so that it overrides entgql's.
			return nil
		},
	)
}
