package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"
)

// Session is one login. Its token is good only while this row exists.
type Session struct{ ent.Schema }

// Mixin of Session.
func (Session) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of Session.
func (Session) Fields() []ent.Field {
	return []ent.Field{
		field.String("uuid").Unique().Immutable().Annotations(hidden),
		field.Int64("user_id").Immutable().Annotations(filterOnly),
		field.Time("expires_at").Immutable().Comment("When its token stops working."),
		field.String("address").Immutable().Comment("The IP address that logged in.").Annotations(noFilter),
		field.String("user_agent").Immutable().Comment("How the client named itself.").Annotations(noFilter),
	}
}

// Edges of Session.
func (Session) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("user", User.Type).Field("user_id").Unique().Required().Immutable().Annotations(hidden, cascade),
	}
}

// Indexes of Session.
func (Session) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("user_id"),
		index.Fields("realm_id", "expires_at"),
	}
}

// Annotations of Session.
func (Session) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("One login. Its token works until it expires or the session is revoked."),
		entgql.RelayConnection(),
	}
}
