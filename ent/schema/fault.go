package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Fault is one occurrence. It copies what it needs of its rule, binding and equipment, and has no
// edge to them, so it outlives all three.
type Fault struct{ ent.Schema }

// Mixin of Fault.
func (Fault) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of Fault.
func (Fault) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("rule_id").Immutable().Comment("The id of its rule, even after that is deleted.").Annotations(entgql.Type("ID")),
		field.Int64("binding_id").Immutable().Comment("The id of its binding, even after that is gone.").Annotations(entgql.Type("ID")),
		field.Int64("equipment_id").Immutable().Annotations(hidden),
		field.String("equipment_key").Immutable().Comment("The key of its equipment, even after that is deleted."),
		field.String("rule_name").Immutable().Comment("The name that its rule had.").Annotations(noFilter),
		field.Text("guidance").Immutable().Comment("What to check.").Annotations(noFilter),
		field.Enum("severity").GoType(model.Severity("")).Immutable().Comment("How much it matters.").Annotations(enum("Severity")...),
		field.Enum("state").GoType(model.FaultState("")).Comment("It stands until it is CLEARED.").Annotations(enum("FaultState")...),
		field.JSON("readings", []*model.FaultReading{}).Immutable().Comment("The values that raised it.").
			Annotations(entgql.Type("[FaultReading!]")),
		field.Enum("operating_state").GoType(model.OperatingState("")).Optional().Nillable().Immutable().
			Comment("What the equipment was doing, if its rule asked.").Annotations(enum("OperatingState")...),
		field.Time("raised_at").Immutable().Comment("When it was raised.").Annotations(entgql.OrderField("RAISED_AT")),
		field.Time("cleared_at").Optional().Nillable().Comment("When it cleared."),
		field.Time("acknowledged_at").Optional().Nillable().Comment("When it was acknowledged.").Annotations(noFilter),
		field.String("acknowledged_by").Optional().Nillable().Comment("Who acknowledged it, named as in the audit log.").Annotations(noFilter),
		field.Text("note").Optional().Nillable().Comment("What they noted.").Annotations(noFilter),
	}
}

// Indexes of Fault.
func (Fault) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("realm_id", "state"),
		index.Fields("realm_id", "raised_at"),
		index.Fields("binding_id", "state"),
	}
}

// Annotations of Fault.
func (Fault) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("One occurrence of a fault in equipment."),
		entgql.RelayConnection(),
	}
}
