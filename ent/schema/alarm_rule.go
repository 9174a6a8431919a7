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
		field.Int64("template_id").Optional().Nillable().Immutable().Annotations(filterOnly),
		// The updated_at of the template whose settings it has.
		field.Time("template_version").Optional().Nillable().Annotations(hidden),
		field.Enum("kind").GoType(model.AlarmKind("")).Immutable().Comment("What it watches for.").Annotations(enum("AlarmKind")...),
		bound("limit", "HIGH_LIMIT and LOW_LIMIT: the value at which it raises."),
		bound("ok_min", "RANGE: the least value that is in order."),
		bound("ok_max", "RANGE: the greatest value that is in order."),
		bound("max_delta", "DELTA: the greatest change from one sample to the next that is in order."),
		span("interval", "DELTA: the time in which maxDelta is allowed. Samples further apart may differ by more, in proportion."),
		bound("min_rate", "DERIVATIVE: the least change over one hour that is in order."),
		bound("max_rate", "DERIVATIVE: the greatest change over one hour that is in order."),
		span("timeout", "STALE: how long the point may go without a reading."),
		field.Int64("other_point_id").Optional().Nillable().Annotations(hidden),
		bound("offset", "COMPARISON and DEVIATION: the greatest distance from the other point that is in order."),
		field.Other("alarm_value", model.Value{}).SchemaType(textColumn).Optional().Nillable().
			Comment("STATE_FAULT and STATE_CHANGE: the value at which it raises.").Annotations(entgql.Type("Value"), noFilter),
		field.Ints("alarm_states").Optional().Comment("MULTI_STATE: the states in which it raises."),
		field.JSON("windows", []*model.AlarmWindow{}).Comment("The recurring times in which it has other bounds.").
			Annotations(entgql.Type("[AlarmWindow!]")),
		field.String("time_zone").Comment("The IANA zone on whose clock its windows begin.").Annotations(noFilter),
		// When the zone was changed from outside the engine, which follows as of that time.
		field.Time("time_zone_since").Optional().Nillable().Annotations(hidden),
		// Its template names the zone, so it does not follow its site.
		field.Bool("time_zone_fixed").Default(false).Annotations(hidden),
		field.Float("deadband").Comment("How far back past the limit the value must go to clear.").Annotations(noFilter),
		field.Other("on_delay", model.Duration{}).SchemaType(textColumn).Comment("How long the condition must hold to raise.").
			Annotations(entgql.Type("Duration"), noFilter),
		field.Other("off_delay", model.Duration{}).SchemaType(textColumn).Comment("How long the value must be normal to clear.").
			Annotations(entgql.Type("Duration"), noFilter),
		field.Enum("severity").GoType(model.Severity("")).Comment("The severity of the alarms that it raises.").
			Annotations(enum("Severity")...),
		field.Text("message").Optional().Nillable().Comment("The message of its alarms, in place of the default.").Annotations(noFilter),
		field.Bool("enabled").Comment("Disabling a rule clears its alarm."),
		field.Bool("latching").Default(false).Comment("Whether its alarms stay active after their condition has ended, until they are reset."),
		field.Time("out_of_service_since").Optional().Nillable().Comment("When it was taken out of service; null while it is in service."),
		field.String("out_of_service_by").Optional().Nillable().Comment("Who took it out of service.").Annotations(noFilter),
		field.Text("out_of_service_reason").Optional().Nillable().Comment("Why it is out of service.").Annotations(noFilter),
		// Null until its first change.
		field.Time("edited_at").Optional().Nillable().Annotations(hidden),
		// While a delay runs: when it began by our clock, and the sample that began it.
		field.Time("pending_since").Optional().Nillable().Annotations(hidden),
		field.Time("pending_sample_at").Optional().Nillable().Annotations(hidden),
		field.Other("pending_value", model.Value{}).SchemaType(textColumn).Optional().Annotations(hidden),
		// What the engine must remember of earlier samples, as of its stored position.
		field.Bytes("memory").Optional().Annotations(hidden),
	}
}

func bound(name, comment string) ent.Field {
	return field.Float(name).Optional().Nillable().Comment(comment).Annotations(noFilter)
}

func span(name, comment string) ent.Field {
	return field.Other(name, model.Duration{}).SchemaType(textColumn).Optional().Nillable().Comment(comment).
		Annotations(entgql.Type("Duration"), noFilter)
}

// Edges of AlarmRule.
func (AlarmRule) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("point", Point.Type).Field("point_id").Unique().Required().Immutable().Annotations(hidden, cascade),
		edge.To("other_point", Point.Type).Field("other_point_id").Unique().Annotations(hidden, setNull),
		edge.To("template", AlarmTemplate.Type).Field("template_id").Unique().Immutable().Annotations(hidden, cascade),
	}
}

// Indexes of AlarmRule.
func (AlarmRule) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("point_id"),
		index.Fields("other_point_id"),
		index.Fields("template_id"),
	}
}

// Annotations of AlarmRule.
func (AlarmRule) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A condition on a point that raises alarms."),
		entgql.RelayConnection(),
	}
}
