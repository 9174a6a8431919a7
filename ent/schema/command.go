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
		field.Other("value", model.Value{}).SchemaType(textColumn).Comment("The commanded value.").
			Annotations(entgql.Type("Value")),
		field.Other("original", model.Value{}).SchemaType(textColumn).Optional().Nillable().Immutable().
			Comment("What the point read before any of its present commands.").Annotations(entgql.Type("Value")),
		field.String("holder").Comment("Who holds the level: a person or API key, named as in the audit log, or the name of a schedule or program."),
		field.Enum("holder_kind").GoType(model.HolderKind("")).Default(string(model.HolderOperator)).Immutable().
			Comment("What holds the level.").Annotations(enum("HolderKind")...),
		// The schedule or program, and else 0. It is no edge, as a level outlives its holder until the device has taken its release.
		field.Int64("holder_id").Default(0).Immutable().Annotations(hidden),
		field.Time("expires_at").Optional().Nillable().
			Comment("When the level is released by itself; null for never. It lies in the past while the device has yet to take the release."),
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
		index.Fields("holder_id"),
	}
}

// Annotations of Command.
func (Command) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("One held level of a point's priority array."),
		entgql.RelayConnection(),
		noFilter,
	}
}
