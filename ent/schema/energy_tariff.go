package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/field"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// EnergyTariff prices what meters measure.
type EnergyTariff struct{ ent.Schema }

// Mixin of EnergyTariff.
func (EnergyTariff) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of EnergyTariff.
func (EnergyTariff) Fields() []ent.Field {
	return []ent.Field{
		field.String("name").Comment("For display."),
		field.String("currency").Comment("Three capital letters, such as EUR."),
		field.JSON("rates", &model.EnergyRates{}).Comment("Its prices.").Annotations(entgql.Type("EnergyRates")),
		field.Time("updated_at").Comment("When it was last changed."),
	}
}

// Annotations of EnergyTariff.
func (EnergyTariff) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("What a supplier charges."),
		entgql.RelayConnection(),
		noFilter,
	}
}
