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

// Event is one row of a point's event log. Like an alarm, it outlives its point.
type Event struct{ ent.Schema }

// Mixin of Event.
func (Event) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of Event.
func (Event) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("point_id").Optional().Nillable().Immutable().Annotations(filterOnly),
		field.Int64("alarm_id").Optional().Nillable().Immutable().Annotations(filterOnly),
		field.Int64("silence_id").Optional().Nillable().Immutable().Annotations(filterOnly),
		field.String("point_key").Immutable().Comment("The key of its point, even after the point is deleted."),
		field.Enum("kind").GoType(model.EventKind("")).Immutable().Comment("What happened.").Annotations(enum("EventKind")...),
		field.Time("time").Immutable().Comment("When it happened.").Annotations(entgql.OrderField("TIME")),
		field.Text("note").Optional().Nillable().Immutable().Comment("The note of an acknowledgement, or the reason that someone gave.").
			Annotations(noFilter),
		field.String("actor").Optional().Nillable().Immutable().Comment("Who brought about this transition of an alarm, if anyone did.").
			Annotations(noFilter),
	}
}

// Edges of Event.
func (Event) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("point", Point.Type).Field("point_id").Unique().Immutable().Annotations(hidden, setNull),
		edge.To("alarm", Alarm.Type).Field("alarm_id").Unique().Immutable().Annotations(hidden, cascade),
		edge.To("silence", Silence.Type).Field("silence_id").Unique().Immutable().Annotations(hidden, setNull),
	}
}

// Indexes of Event.
func (Event) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("realm_id", "time"),
		index.Fields("realm_id", "point_key", "time"),
		index.Fields("point_id", "time"),
		index.Fields("alarm_id"),
		index.Fields("silence_id"),
	}
}

// Annotations of Event.
func (Event) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("One transition in the life of a point: of an alarm, of a silence, or of its device."),
		entgql.RelayConnection(),
	}
}
