package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/field"
)

// WebhookSecret is the credential of an integration that reports for many devices.
type WebhookSecret struct{ ent.Schema }

// Mixin of WebhookSecret.
func (WebhookSecret) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of WebhookSecret.
func (WebhookSecret) Fields() []ent.Field {
	return []ent.Field{
		field.String("name").Immutable().Comment("The integration that it is for."),
		field.String("prefix").Comment("The first characters of the secret, to recognise it by."),
		field.String("secret_hash").Unique().Sensitive().Annotations(hidden),
	}
}

// Annotations of WebhookSecret.
func (WebhookSecret) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("The credential of an integration. It may ingest for every pushed device of its realm, and do nothing else."),
		entgql.RelayConnection(),
		noFilter,
	}
}
