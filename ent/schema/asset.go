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

// Asset is a site, a space or a piece of equipment.
type Asset struct{ ent.Schema }

// Mixin of Asset.
func (Asset) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of Asset.
func (Asset) Fields() []ent.Field {
	return []ent.Field{
		field.Enum("kind").GoType(model.AssetKind("")).Immutable().Comment("What it is.").Annotations(enum("AssetKind")...),
		field.String("key").Immutable().Comment("Unique in its realm and stable.").Annotations(entgql.OrderField("KEY")),
		field.String("name").Comment("For display; independent of the key.").Annotations(entgql.OrderField("NAME")),
		field.String("time_zone").Annotations(noFilter).
			Comment("Its IANA time zone, such as Europe/Bratislava: a site's own, or else that of the nearest site above, or UTC."),
		field.Enum("vertical").GoType(model.Vertical("")).Optional().Nillable().
			Comment("What it is monitored for. This picks the rule that a new sensor gets.").Annotations(enum("Vertical")...),
		field.Text("address").Optional().Nillable().Comment("Its postal address.").Annotations(noFilter),
		field.Int64("parent_id").Optional().Nillable().Annotations(filterOnly),
		field.Strings("tags").Optional().Annotations(hidden),
		field.JSON("refs", map[string]string{}).Optional().Annotations(hidden),
		field.JSON("properties", map[string]string{}).Optional().Annotations(hidden),
		// Null until it is first changed.
		field.Time("changed_at").Optional().Nillable().Annotations(hidden),
		// Equipment that was made for a device, and that nobody has edited, takes the device's name and goes with it.
		field.Bool("automatic").Optional().Annotations(hidden),
	}
}

// Edges of Asset.
func (Asset) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("children", Asset.Type).Annotations(hidden, setNull).From("parent").Field("parent_id").Unique().Annotations(hidden),
	}
}

// Indexes of Asset.
func (Asset) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("realm_id", "key").Unique(),
		index.Fields("parent_id"),
	}
}

// Annotations of Asset.
func (Asset) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A site, a space or a piece of equipment. Assets form a tree, whose leaves are points."),
		entgql.RelayConnection(),
	}
}
