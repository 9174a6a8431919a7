package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Asset is a place or a thing to which devices belong.
type Asset struct{ ent.Schema }

// Mixin of Asset.
func (Asset) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of Asset.
func (Asset) Fields() []ent.Field {
	return []ent.Field{
		field.Enum("kind").GoType(model.AssetKind("")).Immutable().Comment("What it is.").Annotations(enum("AssetKind")...),
		field.String("key").Immutable().Comment("Unique in its realm and stable.").Annotations(entgql.OrderField("KEY")),
		field.String("name").Comment("For display; independent of the key.").Annotations(entgql.OrderField("NAME")),
		field.String("time_zone").Comment("Its IANA time zone, such as Europe/Bratislava.").Annotations(noFilter),
		field.Enum("vertical").GoType(model.Vertical("")).Optional().Nillable().
			Comment("What it is monitored for. This picks the rule that a new sensor gets.").Annotations(enum("Vertical")...),
		field.Text("address").Optional().Nillable().Comment("Its postal address.").Annotations(noFilter),
	}
}

// Indexes of Asset.
func (Asset) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("realm_id", "key").Unique(),
	}
}

// Annotations of Asset.
func (Asset) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A place or a thing to which devices belong."),
		entgql.RelayConnection(),
	}
}
