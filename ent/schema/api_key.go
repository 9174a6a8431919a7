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

// APIKey is a credential for a program.
type APIKey struct{ ent.Schema }

// Mixin of APIKey.
func (APIKey) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of APIKey.
func (APIKey) Fields() []ent.Field {
	return []ent.Field{
		field.String("name").Immutable().Comment("What the key is for.").Annotations(entgql.OrderField("NAME")),
		field.String("uuid").Unique().Immutable().Annotations(hidden),
		field.String("prefix").Immutable().Comment("The first characters of the secret, to recognise it by."),
		field.String("secret_hash").Unique().Immutable().Sensitive().Annotations(hidden),
		field.Strings("scopes").Immutable().Comment("Each is resource:action, where either part may be *."),
		field.Enum("dialect").GoType(model.Dialect("")).Immutable().Comment("Decides how the secret starts.").
			Annotations(enum("Dialect")...),
		field.Time("expires_at").Optional().Nillable().Immutable().Comment("When it stops working; null for never."),
		field.Int64("owner_id").Optional().Nillable().Immutable().Annotations(hidden),
	}
}

// Edges of APIKey.
func (APIKey) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("owner", User.Type).Field("owner_id").Unique().Immutable().Annotations(hidden, cascade),
	}
}

// Indexes of APIKey.
func (APIKey) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("owner_id"),
	}
}

// Annotations of APIKey.
func (APIKey) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A credential for a program. It has its scopes, as far as its owner has them too."),
		entgql.Type("ApiKey"),
		entgql.RelayConnection(),
		noFilter,
	}
}
