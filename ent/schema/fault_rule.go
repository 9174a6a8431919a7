package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// FaultRule looks for one fault in all equipment that has its tags.
type FaultRule struct{ ent.Schema }

// Mixin of FaultRule.
func (FaultRule) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of FaultRule.
func (FaultRule) Fields() []ent.Field {
	return []ent.Field{
		field.String("name").Comment("Unique in its realm."),
		field.String("builtin_id").Optional().Nillable().Immutable().Comment("Which built-in rule it is, such as ahu_fc8; null for a rule of your own."),
		field.Text("description").Comment("What it finds.").Annotations(noFilter),
		field.Text("guidance").Comment("What to check when it has raised a fault.").Annotations(noFilter),
		field.Enum("category").GoType(model.FaultCategory("")).Comment("Its group.").Annotations(enum("FaultCategory")...),
		field.Enum("severity").GoType(model.Severity("")).Comment("The severity of the faults that it raises.").Annotations(enum("Severity")...),
		field.Strings("equipment_tags").Comment("It binds to the equipment that has all of these."),
		field.JSON("condition", &model.FaultCondition{}).Comment("What it looks for.").Annotations(entgql.Type("FaultCondition")),
		field.Strings("units").Comment("The units in which its numbers are written. For any other quantity they are in each point's own."),
		field.Int("confirmation_count").Comment("How many hits in a row raise a fault.").Annotations(noFilter),
		field.Other("max_age", model.Duration{}).SchemaType(textColumn).Comment("An older sample is no evidence.").
			Annotations(entgql.Type("Duration"), noFilter),
		field.Bool("enabled").Comment("Disabling a rule clears its faults."),
		field.Time("updated_at").Comment("When it was last changed.").Annotations(noFilter),
	}
}

// Indexes of FaultRule.
func (FaultRule) Indexes() []ent.Index {
	return []ent.Index{index.Fields("realm_id", "builtin_id").Unique()}
}

// Annotations of FaultRule.
func (FaultRule) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A condition that shows a fault in equipment."),
		entgql.RelayConnection(),
	}
}
