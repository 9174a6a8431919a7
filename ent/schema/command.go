package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Command is one held level of a priority array.
type Command struct{ ent.Schema }

// Mixin of Command.
func (Command) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of Command.
func (Command) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("point_id").Immutable().Annotations(hidden),
		field.Int("priority").Immutable().Comment("From 1 (highest) to 16."),
		field.Other("value", model.Value{}).SchemaType(textColumn).Immutable().Comment("The commanded value.").
			Annotations(entgql.Type("Value")),
		field.Other("original", model.Value{}).SchemaType(textColumn).Optional().Nillable().Immutable().
			Comment("What the point read before any of its present commands.").Annotations(entgql.Type("Value")),
		field.String("holder").Immutable().Comment("Who gave the command, named as in the audit log."),
		field.Time("expires_at").Optional().Nillable().Immutable().Comment("When the level is released by itself; null for never."),
	}
}

// Edges of Command.
func (Command) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("point", Point.Type).Field("point_id").Unique().Required().Immutable().Annotations(hidden, cascade),
	}
}

// Indexes of Command.
func (Command) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("point_id", "priority").Unique(),
		index.Fields("expires_at"),
	}
}

// Annotations of Command.
func (Command) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("One held level of a point's priority array."),
		noFilter,
	}
}
