package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/field"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Realm is a tenant.
type Realm struct{ ent.Schema }

// Mixin of Realm.
func (Realm) Mixin() []ent.Mixin { return []ent.Mixin{Created{}} }

// Fields of Realm.
func (Realm) Fields() []ent.Field {
	return []ent.Field{
		field.String("key").Unique().Immutable().Comment("Names the realm in logins and in the X-Realm header.").
			Annotations(entgql.OrderField("KEY")),
		field.JSON("sensor_bounds", []model.SensorBounds{}).Optional().Annotations(hidden),
		field.Bool("webhooks_paused").Default(false).Annotations(hidden),
		field.String("name").Comment("For display."),
		field.Strings("field_networks").Comment("The networks, in CIDR form, in which its devices may lie. The realm master needs none."),
	}
}

// Annotations of Realm.
func (Realm) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A tenant. Nothing of one realm can be seen from another."),
		entgql.RelayConnection(),
		noFilter,
	}
}
