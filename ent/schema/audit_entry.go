package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"
)

// AuditEntry records who did what. It names its actor and subject in text, so it outlives both.
type AuditEntry struct{ ent.Schema }

// Mixin of AuditEntry.
func (AuditEntry) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of AuditEntry.
func (AuditEntry) Fields() []ent.Field {
	return []ent.Field{
		field.String("actor").Immutable().Comment("Who acted: a username, key:NAME for an API key, or system. Visitors from master start with master/."),
		field.String("actor_uuid").Optional().Nillable().Immutable().Comment("The uuid of the user who acted, or who owns the key."),
		field.String("action").Immutable().Comment("Such as login, write_point or create_device."),
		field.String("resource_type").Immutable().Comment("The kind of thing acted on, such as point or user."),
		field.String("resource").Immutable().Comment("The key, name or id of the thing acted on."),
		field.Text("details").Immutable().Comment("What was asked for, as a JSON object. It never holds a secret.").Annotations(noFilter),
		field.Bool("success").Immutable().Comment("Whether it took effect."),
		field.Text("error").Optional().Nillable().Immutable().Comment("Why it failed.").Annotations(noFilter),
		field.String("address").Immutable().Comment("The IP address of the caller; empty for the system."),
		field.String("request_id").Immutable().Comment("The id of the request in the log and in X-Request-Id."),
	}
}

// Indexes of AuditEntry.
func (AuditEntry) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("realm_id", "created_at"),
	}
}

// Annotations of AuditEntry.
func (AuditEntry) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A record of one configuration change, command or login."),
		entgql.RelayConnection(),
	}
}
