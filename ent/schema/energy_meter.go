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

// EnergyMeter says how to read points as consumption. It names them by key, so it outlives a device that is replaced.
type EnergyMeter struct{ ent.Schema }

// Mixin of EnergyMeter.
func (EnergyMeter) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of EnergyMeter.
func (EnergyMeter) Fields() []ent.Field {
	return []ent.Field{
		field.String("name").Comment("For display."),
		field.Enum("kind").GoType(model.EnergyMeterKind("")).Comment("What it measures.").Annotations(enum("EnergyMeterKind")...),
		field.String("point_key").Comment("The key of its power point, or of its counter: the unit tells which."),
		field.String("counter_key").Optional().Nillable().Comment("The key of a counter that gives consumption, while the point gives demand."),
		field.String("unit").Optional().Nillable().Comment("The unit of a point that has no known unit of its own."),
		field.Float("multiplier").Comment("What readings are multiplied by, such as a transformer's ratio."),
		field.Float("modulus").Optional().Nillable().Comment("The reading at which its counter wraps to 0."),
		field.Float("energy_content").Optional().Nillable().Comment("The kWh in a cubic metre, by which a volume is given as energy."),
		field.Other("max_gap", model.Duration{}).SchemaType(textColumn).Comment("Samples further apart than this have a gap between them.").
			Annotations(entgql.Type("Duration")),
		field.Enum("interpolation").GoType(model.EnergyInterpolation("")).Comment("What power is taken to do between samples.").
			Annotations(enum("EnergyInterpolation")...),
		field.Bool("submeter").Comment("Whether another meter counts its consumption too, so that totals leave it out."),
		field.String("outdoor_key").Optional().Nillable().Comment("The key of the outdoor temperature, for degree days."),
		field.Float("base_temperature").Optional().Nillable().Comment("The base of degree days, in the outdoor point's unit. Null is 18 °C or 65 °F."),
		field.Int64("tariff_id").Optional().Nillable().Annotations(hidden),
		field.Time("updated_at").Comment("When it was last changed."),
	}
}

// Edges of EnergyMeter.
func (EnergyMeter) Edges() []ent.Edge {
	return []ent.Edge{edge.To("tariff", EnergyTariff.Type).Field("tariff_id").Unique().Annotations(hidden, setNull)}
}

// Indexes of EnergyMeter.
func (EnergyMeter) Indexes() []ent.Index { return []ent.Index{index.Fields("tariff_id")} }

// Annotations of EnergyMeter.
func (EnergyMeter) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A meter of energy or volume, on a power point or a counter."),
		entgql.RelayConnection(),
		noFilter,
	}
}
