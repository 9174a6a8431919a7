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

// FieldAlarm is a transition that a device has reported, by which it raised or cleared an alarm.
// It holds what the device needs to be told in an acknowledgement.
type FieldAlarm struct{ ent.Schema }

// Mixin of FieldAlarm.
func (FieldAlarm) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of FieldAlarm.
func (FieldAlarm) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("device_id").Immutable(),
		field.Int64("alarm_id").Immutable(),
		// These four are a gateway.BacnetTransition.
		field.String("object").Immutable(),
		field.Int64("state").Immutable(),
		field.String("stamp").Immutable(),
		field.Int64("process").Immutable(),
		field.String("acknowledgement").GoType(model.DeviceAcknowledgement("")),
	}
}

// Edges of FieldAlarm.
func (FieldAlarm) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("device", Device.Type).Field("device_id").Unique().Required().Immutable().Annotations(hidden, cascade),
		edge.To("alarm", Alarm.Type).Field("alarm_id").Unique().Required().Immutable().Annotations(hidden, cascade),
	}
}

// Indexes of FieldAlarm.
func (FieldAlarm) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("device_id", "object"),
		index.Fields("alarm_id"),
		index.Fields("acknowledgement"),
	}
}

// Annotations of FieldAlarm.
func (FieldAlarm) Annotations() []schema.Annotation {
	return []schema.Annotation{entgql.Skip(entgql.SkipAll)}
}
