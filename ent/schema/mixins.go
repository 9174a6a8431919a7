// Package schema is the hand-written part of the ent model; the rest of ent/ is generated from it.
//
// It declares shape only. Defaults and validation live in the domain, and realm scoping in the
// store, so that editing logic recompiles no generated code. Edges are hidden from entgql: the
// GraphQL schema declares them, and loads them in batches, and no filter can reach across one.
package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/dialect"
	"entgo.io/ent/dialect/entsql"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"
	"entgo.io/ent/schema/mixin"
)

var (
	hidden   = entgql.Skip()
	noFilter = entgql.Skip(entgql.SkipWhereInput)
	// A reference is hidden on its type, where the edge stands for it, but can be filtered on.
	filterOnly = entgql.Skip(entgql.SkipType)
	cascade    = entsql.OnDelete(entsql.Cascade)
	setNull    = entsql.OnDelete(entsql.SetNull)
	textColumn = map[string]string{dialect.SQLite: "text", dialect.Postgres: "text"}
)

// enum shows a field as an enum that the hand-written GraphQL schema declares.
func enum(name string) []schema.Annotation {
	return []schema.Annotation{entgql.Type(name), entgql.Skip(entgql.SkipEnumField)}
}

// InRealm makes an entity belong to a realm. The store sets and enforces the column.
type InRealm struct{ mixin.Schema }

// Fields of InRealm.
func (InRealm) Fields() []ent.Field {
	return []ent.Field{field.Int64("realm_id").Immutable().Annotations(hidden)}
}

// Edges of InRealm.
func (InRealm) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("realm", Realm.Type).Field("realm_id").Unique().Required().Immutable().Annotations(hidden, cascade),
	}
}

// Indexes of InRealm.
func (InRealm) Indexes() []ent.Index { return []ent.Index{index.Fields("realm_id", "id")} }

// Created gives an entity its time of creation, which the store sets from its clock.
type Created struct{ mixin.Schema }

// Fields of Created.
func (Created) Fields() []ent.Field {
	return []ent.Field{
		field.Time("created_at").Immutable().Comment("When it was created.").Annotations(entgql.OrderField("CREATED_AT")),
	}
}
