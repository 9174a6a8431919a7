package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"
)

// User is a person who logs in.
type User struct{ ent.Schema }

// Mixin of User.
func (User) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of User.
func (User) Fields() []ent.Field {
	return []ent.Field{
		field.String("uuid").Unique().Immutable().Comment("The id by which the REST dialects know the user."),
		field.String("username").Immutable().Comment("Unique in its realm, in lower case.").Annotations(entgql.OrderField("USERNAME")),
		field.String("display_name").Comment("For display."),
		field.String("email").Optional().Nillable().Comment("Unique in its realm, in lower case."),
		field.String("password_hash").Sensitive().Annotations(hidden),
		field.Bool("disabled").Comment("A disabled user cannot log in, and their logins and API keys are refused."),
		field.Time("last_login_at").Optional().Nillable().Comment("When the user last logged in."),
	}
}

// Edges of User.
func (User) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("roles", Role.Type).Annotations(hidden),
	}
}

// Indexes of User.
func (User) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("realm_id", "username").Unique(),
		index.Fields("realm_id", "email").Unique(),
	}
}

// Annotations of User.
func (User) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A person who logs in with a password."),
		entgql.RelayConnection(),
	}
}
