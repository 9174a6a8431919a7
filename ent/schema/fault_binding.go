package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"
)

// FaultBinding is a rule at work on one piece of equipment. The engine makes and deletes these.
type FaultBinding struct{ ent.Schema }

// Mixin of FaultBinding.
func (FaultBinding) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of FaultBinding.
func (FaultBinding) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("rule_id").Immutable().Annotations(filterOnly),
		field.Int64("equipment_id").Immutable().Annotations(hidden),
		field.String("equipment_key").Immutable().Comment("The key of its equipment."),
		// The point that it checks, where a rule is bound once for each; else 0.
		field.Int64("sensor_id").Immutable().Annotations(hidden),
		// Its delay, count, window or baseline.
		field.Bytes("memory").Optional().Annotations(hidden),
	}
}

// Edges of FaultBinding.
func (FaultBinding) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("rule", FaultRule.Type).Field("rule_id").Unique().Required().Immutable().Annotations(hidden, cascade),
		edge.To("equipment", Asset.Type).Field("equipment_id").Unique().Required().Immutable().Annotations(hidden, cascade),
	}
}

// Indexes of FaultBinding.
func (FaultBinding) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("rule_id", "equipment_id", "sensor_id").Unique(),
		index.Fields("equipment_id"),
	}
}

// Annotations of FaultBinding.
func (FaultBinding) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("An enabled rule at work on one piece of equipment, or on one of its sensors. Bindings follow the tags by themselves."),
		entgql.RelayConnection(),
	}
}
