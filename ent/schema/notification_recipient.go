package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/field"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// NotificationRecipient is someone, or something, to tell of alarms.
type NotificationRecipient struct{ ent.Schema }

// Mixin of NotificationRecipient.
func (NotificationRecipient) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of NotificationRecipient.
func (NotificationRecipient) Fields() []ent.Field {
	return []ent.Field{
		field.String("name").Comment("For display, and the name in a mail's To."),
		field.Enum("channel").GoType(model.NotificationChannel("")).Immutable().Comment("How it is reached.").
			Annotations(enum("NotificationChannel")...),
		field.String("address").Comment("MAIL: a mail address. WEBHOOK: the id of a webhook."),
		field.Bool("enabled").Comment("While false, routes pass it over."),
		field.Int("digest_after").Comment("How many messages it gets at once within digestInterval, before the rest is gathered."),
		field.Other("digest_interval", model.Duration{}).SchemaType(textColumn).
			Comment("The time between digests during a flood. With 0 it gets none, and every message at once.").Annotations(entgql.Type("Duration")),
		// By the site whose digest settings apply, or 0 for its own.
		field.JSON("floods", map[int64]model.NotificationFlood{}).Optional().Annotations(hidden),
	}
}

// Annotations of NotificationRecipient.
func (NotificationRecipient) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("A mail address or a webhook to which routes send alarms."), noFilter}
}
