package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Webhook is a receiver of events. WebhookSecret, in spite of its name, is about what comes in.
type Webhook struct{ ent.Schema }

// Mixin of Webhook.
func (Webhook) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of Webhook.
func (Webhook) Fields() []ent.Field {
	return []ent.Field{
		field.String("uuid").Unique().Immutable().Comment("The id by which the REST dialects know it."),
		field.String("name").Comment("For display."),
		field.Enum("format").GoType(model.WebhookFormat("")).Comment("What its receiver expects.").Annotations(enum("WebhookFormat")...),
		field.Text("url").Comment("Where it posts to. A URL of Slack or Teams is a secret, and only its host is shown."),
		// The whole URL, the secret and the headers.
		field.Bytes("sealed_target").Sensitive().Annotations(hidden),
		field.Bool("has_secret").Comment("Whether a secret is stored. It cannot be read."),
		field.Strings("header_names").Comment("The names of its own headers. Their values cannot be read."),
		field.JSON("events", []model.WebhookEvent{}).Annotations(hidden),
		field.Enum("min_severity").GoType(model.Severity("")).Comment("Alarms and faults that matter less are not sent.").
			Annotations(enum("Severity")...),
		field.Text("tag_filter").Optional().Nillable().Comment("The tag expression that an event's point or equipment must match; null for all."),
		field.Bool("enabled").Comment("What begins while it is not enabled is never sent."),
		field.Time("updated_at").Comment("When its settings last changed."),
		field.Time("held_until").Optional().Nillable().Comment("The end of the latest pause that its receiver asked for with Retry-After."),
		field.Int("dropped_count").Comment("How many events were not queued, because its backlog was full."),
		// The journal entry after which it was created or enabled.
		field.Int64("since").Annotations(hidden),
	}
}

// Edges of Webhook.
func (Webhook) Edges() []ent.Edge {
	return []ent.Edge{edge.To("deliveries", WebhookDelivery.Type).Annotations(hidden, cascade)}
}

// Annotations of Webhook.
func (Webhook) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("An address to which events are posted."), noFilter}
}
