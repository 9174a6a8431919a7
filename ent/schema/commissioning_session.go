package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"
)

// CommissioningSession copies what it needs of its device, and has no edge to it, so it outlives it.
type CommissioningSession struct{ ent.Schema }

// Mixin of CommissioningSession.
func (CommissioningSession) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of CommissioningSession.
func (CommissioningSession) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("device_id").Immutable().Annotations(hidden),
		field.String("device_key").Immutable().Comment("The key of its device, even after that is deleted."),
		field.String("device_name").Comment("The name that its device had at the start, or at the sign-off.").Annotations(noFilter),
		field.String("started_by").Immutable().Comment("Who started it, named as in the audit log.").Annotations(noFilter),
		field.Text("note").Optional().Nillable().Immutable().Comment("What they noted.").Annotations(noFilter),
		field.Time("signed_off_at").Optional().Nillable().Comment("When it was signed off; null while it is open."),
		field.String("signed_off_by").Optional().Nillable().Comment("Who signed it off.").Annotations(noFilter),
		field.Text("sign_off_note").Optional().Nillable().Comment("What they noted.").Annotations(noFilter),
	}
}

// Edges of CommissioningSession.
func (CommissioningSession) Edges() []ent.Edge {
	return []ent.Edge{edge.To("checklist", CommissioningItem.Type).Annotations(hidden, cascade)}
}

// Indexes of CommissioningSession.
func (CommissioningSession) Indexes() []ent.Index { return []ent.Index{index.Fields("device_id")} }

// Annotations of CommissioningSession.
func (CommissioningSession) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("The checklist by which one device is put into service. Once signed off, it never changes."),
		entgql.RelayConnection(),
	}
}
