package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"
)

// Silence mutes the notifications of one point for a time.
type Silence struct{ ent.Schema }

// Mixin of Silence.
func (Silence) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of Silence.
func (Silence) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("point_id").Immutable().Annotations(filterOnly),
		field.String("point_key").Immutable().Comment("The key of its point."),
		field.Time("from").StorageKey("starts_at").Immutable().Comment("When it begins."),
		field.Time("to").StorageKey("ends_at").Immutable().Comment("When it ends."),
		field.Text("reason").Immutable().Comment("Why the point is silenced.").Annotations(noFilter),
		field.String("created_by").Immutable().Comment("Who asked for it, named as in the audit log.").Annotations(noFilter),
		// Whether its opening is in the event log, and when its next event is due; null after the last.
		field.Bool("opened").Annotations(hidden),
		field.Time("due_at").Optional().Nillable().Annotations(hidden),
	}
}

// Edges of Silence.
func (Silence) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("point", Point.Type).Field("point_id").Unique().Required().Immutable().Annotations(hidden, cascade),
	}
}

// Indexes of Silence.
func (Silence) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("point_id", "to"),
		index.Fields("due_at"),
	}
}

// Annotations of Silence.
func (Silence) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A time in which a point's alarms notify nobody. They are still raised and logged."),
		entgql.RelayConnection(),
	}
}
