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

// AlarmRule watches one point.
type AlarmRule struct{ ent.Schema }

// Mixin of AlarmRule.
func (AlarmRule) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of AlarmRule.
func (AlarmRule) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("point_id").Immutable().Annotations(filterOnly),
		field.Enum("kind").GoType(model.AlarmKind("")).Immutable().Comment("What it watches for.").Annotations(enum("AlarmKind")...),
		field.Float("limit").Optional().Nillable().Comment("The value at which it raises.").Annotations(noFilter),
		field.Float("deadband").Comment("How far back past the limit the value must go to clear.").Annotations(noFilter),
		field.Other("on_delay", model.Duration{}).SchemaType(textColumn).Comment("How long the condition must hold to raise.").
			Annotations(entgql.Type("Duration"), noFilter),
		field.Other("off_delay", model.Duration{}).SchemaType(textColumn).Comment("How long the value must be normal to clear.").
			Annotations(entgql.Type("Duration"), noFilter),
		field.Enum("severity").GoType(model.Severity("")).Comment("The severity of the alarms that it raises.").
			Annotations(enum("Severity")...),
		field.Text("message").Optional().Nillable().Comment("The message of its alarms, in place of the default.").Annotations(noFilter),
		field.Bool("enabled").Comment("Disabling a rule clears its alarm."),
		// While a delay runs: when it began by our clock, and the sample that began it.
		field.Time("pending_since").Optional().Nillable().Annotations(hidden),
		field.Time("pending_sample_at").Optional().Nillable().Annotations(hidden),
		field.Other("pending_value", model.Value{}).SchemaType(textColumn).Optional().Annotations(hidden),
	}
}

// Edges of AlarmRule.
func (AlarmRule) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("point", Point.Type).Field("point_id").Unique().Required().Immutable().Annotations(hidden, cascade),
	}
}

// Indexes of AlarmRule.
func (AlarmRule) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("point_id"),
	}
}

// Annotations of AlarmRule.
func (AlarmRule) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A condition on a point that raises alarms."),
		entgql.RelayConnection(),
	}
}
