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

// Alarm is one occurrence. It copies what it needs of its rule and point, so it outlives both.
type Alarm struct{ ent.Schema }

// Mixin of Alarm.
func (Alarm) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of Alarm.
func (Alarm) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("rule_id").Optional().Nillable().Immutable().Annotations(filterOnly),
		field.Int64("point_id").Optional().Nillable().Immutable().Annotations(filterOnly),
		field.Int64("device_id").Optional().Nillable().Immutable().Annotations(filterOnly),
		field.String("point_key").Immutable().Comment("The key of its point, even after the point is deleted. DEVICE_DOWN: that of the device."),
		field.Text("source").Optional().Nillable().Immutable().Comment("EXTERNAL: who raised it, such as a block of a program."),
		field.Enum("kind").GoType(model.AlarmKind("")).Immutable().Comment("What its rule watched for.").Annotations(enum("AlarmKind")...),
		field.Enum("severity").GoType(model.Severity("")).Immutable().Comment("How much it matters.").Annotations(enum("Severity")...),
		field.Text("message").Immutable().Comment("What happened, for an operator.").Annotations(noFilter),
		field.Other("trigger_value", model.Value{}).SchemaType(textColumn).Optional().Nillable().Immutable().
			Comment("The value that raised it.").Annotations(entgql.Type("Value"), noFilter),
		field.JSON("thresholds", &model.AlarmThresholds{}).Immutable().Comment("The settings that raised it, with those of a window that ran.").
			Annotations(entgql.Type("AlarmThresholds")),
		field.Bool("silenced").Immutable().Comment("Whether it was raised while its point was silenced."),
		field.Bool("recomputed").Immutable().Comment("Whether recomputeAlarms found it afterwards."),
		// When its condition began and ended by the samples' own times, by which a replay knows it again.
		field.Time("began_at").Immutable().Annotations(hidden),
		field.Time("ended_at").Optional().Nillable().Annotations(hidden),
		field.Bool("active").Comment("True until it clears."),
		field.Bool("acknowledged").Comment("Whether someone has acknowledged it."),
		field.Bool("standing").Comment("True until it is both cleared and acknowledged, or has cleared while withheld."),
		field.Time("raised_at").Immutable().Comment("When it was raised.").Annotations(entgql.OrderField("RAISED_AT")),
		field.Time("cleared_at").Optional().Nillable().Comment("When it cleared."),
		field.Time("acknowledged_at").Optional().Nillable().Comment("When it was acknowledged.").Annotations(noFilter),
		field.String("acknowledged_by").Optional().Nillable().Comment("Who acknowledged it, named as in the audit log.").Annotations(noFilter),
		field.Text("note").Optional().Nillable().Comment("What they noted.").Annotations(noFilter),
		field.Time("shelved_until").Optional().Nillable().Comment("When its shelving ends; null if it is not shelved."),
		field.String("shelved_by").Optional().Nillable().Comment("Who has shelved it, named as in the audit log.").Annotations(noFilter),
		field.Text("shelve_reason").Optional().Nillable().Comment("Why it is shelved.").Annotations(noFilter),
		field.Bool("latched").Default(false).Comment("Whether its condition has ended, and it stays active until it is reset."),
		field.Bool("out_of_service").Default(false).Comment("Whether it is active, and its rule out of service."),
		field.Bool("suppressed").Default(false).Comment("Whether it is active, and the alarm of its point's dead device stands for it."),
		// Once the device is back: when the suppression ends.
		field.Time("suppressed_until").Optional().Nillable().Annotations(hidden),
		field.Bool("withheld").Default(false).
			Comment("Whether it was raised while shelved, suppressed or out of service, and has not been announced since."),
	}
}

// Edges of Alarm.
func (Alarm) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("rule", AlarmRule.Type).Field("rule_id").Unique().Immutable().Annotations(hidden, setNull),
		edge.To("point", Point.Type).Field("point_id").Unique().Immutable().Annotations(hidden, setNull),
		edge.To("device", Device.Type).Field("device_id").Unique().Immutable().Annotations(hidden, setNull),
	}
}

// Indexes of Alarm.
func (Alarm) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("realm_id", "standing"),
		index.Fields("realm_id", "raised_at"),
		index.Fields("active"),
		index.Fields("rule_id", "active"),
		index.Fields("point_id", "active"),
		index.Fields("point_id", "shelved_until"),
		index.Fields("device_id", "kind", "cleared_at"),
		index.Fields("shelved_until"),
		index.Fields("suppressed_until"),
	}
}

// Annotations of Alarm.
func (Alarm) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("One occurrence. It stands until it is both cleared and acknowledged."),
		entgql.RelayConnection(),
	}
}
