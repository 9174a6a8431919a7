package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"
)

// Role is a named set of permissions.
type Role struct{ ent.Schema }

// Mixin of Role.
func (Role) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of Role.
func (Role) Fields() []ent.Field {
	return []ent.Field{
		field.String("name").Immutable().Comment("Unique in its realm.").Annotations(entgql.OrderField("NAME")),
		field.String("description").Comment("What the role is for."),
		field.Strings("permissions").Comment("Each is resource:action, where either part may be *."),
		field.Bool("builtin").Immutable().Comment("Built-in roles cannot be changed, and gain the permissions of new features."),
	}
}

// Edges of Role.
func (Role) Edges() []ent.Edge {
	return []ent.Edge{
		edge.From("users", User.Type).Ref("roles").Annotations(hidden),
	}
}

// Indexes of Role.
func (Role) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("realm_id", "name").Unique(),
	}
}

// Annotations of Role.
func (Role) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A named set of permissions."),
		entgql.RelayConnection(),
		noFilter,
	}
}
