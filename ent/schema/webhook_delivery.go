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

// WebhookDelivery is one event on its way to one webhook.
type WebhookDelivery struct{ ent.Schema }

// Mixin of WebhookDelivery.
func (WebhookDelivery) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of WebhookDelivery.
func (WebhookDelivery) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("webhook_id").Immutable().Annotations(hidden),
		field.String("uuid").Immutable().Comment("The delivery id that the receiver sees, the same in every attempt."),
		field.Enum("event").GoType(model.WebhookEvent("")).Immutable().Comment("What it tells of.").Annotations(enum("WebhookEvent")...),
		field.Bool("test").Immutable().Comment("Whether testWebhook made it up."),
		// The alarm, fault, device or silence. The deliveries of one subject are sent in order.
		field.String("subject").Immutable().Annotations(hidden),
		// A payload.Notice, as JSON.
		field.Bytes("notice").Immutable().Annotations(hidden),
		// It told of a beginning, and the receiver is still owed the end.
		field.Bool("awaits_end").Annotations(hidden),
		field.Enum("status").GoType(model.WebhookDeliveryStatus("")).Comment("Where it stands.").Annotations(enum("WebhookDeliveryStatus")...),
		// A job has it, and it takes one of its webhook's places.
		field.Bool("in_flight").Annotations(hidden),
		field.Int("attempt_count").Comment("How many attempts have ended."),
		// The failed attempts since it was last queued.
		field.Int("failures").Annotations(hidden),
		field.Time("next_attempt_at").Optional().Nillable().Comment("The earliest time of its next attempt; null unless it is pending."),
	}
}

// Edges of WebhookDelivery.
func (WebhookDelivery) Edges() []ent.Edge {
	return []ent.Edge{
		edge.From("webhook", Webhook.Type).Ref("deliveries").Field("webhook_id").Unique().Required().Immutable().Annotations(hidden),
		edge.To("attempts", WebhookAttempt.Type).Annotations(hidden, cascade),
	}
}

// Indexes of WebhookDelivery.
func (WebhookDelivery) Indexes() []ent.Index {
	return []ent.Index{
		index.Fields("webhook_id", "status"),
		index.Fields("webhook_id", "subject"),
		index.Fields("webhook_id", "awaits_end"),
	}
}

// Annotations of WebhookDelivery.
func (WebhookDelivery) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("One event on its way to one webhook."), entgql.RelayConnection(), noFilter}
}
