package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"
)

// Placement is a device's stay at a site.
type Placement struct{ ent.Schema }

// Mixin of Placement.
func (Placement) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of Placement.
func (Placement) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("device_id").Immutable().Annotations(hidden),
		field.Int64("site_id").Optional().Nillable().Immutable().Annotations(hidden),
		field.Time("since").Optional().Nillable().Immutable().Comment("When it began, inclusive; null for a device's first."),
		field.Time("until").Optional().Nillable().Comment("When it ended, exclusive; null for a device's latest."),
	}
}

// Edges of Placement.
func (Placement) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("device", Device.Type).Field("device_id").Unique().Required().Immutable().Annotations(hidden, cascade),
		edge.To("site", Asset.Type).Field("site_id").Unique().Immutable().Annotations(hidden, setNull),
	}
}

// Indexes of Placement.
func (Placement) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("device_id"),
		index.Fields("site_id"),
	}
}

// Annotations of Placement.
func (Placement) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A device's stay at a site. The readings of that time belong to that site."),
		noFilter,
	}
}
