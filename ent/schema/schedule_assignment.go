package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"
)

// ScheduleAssignment has a schedule command a point.
type ScheduleAssignment struct{ ent.Schema }

// Mixin of ScheduleAssignment.
func (ScheduleAssignment) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of ScheduleAssignment.
func (ScheduleAssignment) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("schedule_id").Immutable().Annotations(hidden),
		field.Int64("point_id").Immutable().Annotations(hidden),
		field.String("point_key").Immutable().Comment("The key of its point."),
		field.Int("priority").Comment("The level that it holds, from 1 (highest) to 16."),
		field.Bool("enabled").Comment("While false, it holds no level."),
		field.Text("problem").Optional().Nillable().
			Comment("Why its level does not have the value that is due, or cannot be released; null when all is well."),
	}
}

// Edges of ScheduleAssignment.
func (ScheduleAssignment) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("schedule", Schedule.Type).Field("schedule_id").Unique().Required().Immutable().Annotations(hidden, cascade),
		edge.To("point", Point.Type).Field("point_id").Unique().Required().Immutable().Annotations(hidden, cascade),
	}
}

// Indexes of ScheduleAssignment.
func (ScheduleAssignment) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("schedule_id", "point_id").Unique(),
		index.Fields("point_id"),
	}
}

// Annotations of ScheduleAssignment.
func (ScheduleAssignment) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A schedule's command over one point."),
		noFilter,
	}
}
