package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// WebhookAttempt is one request to a receiver.
type WebhookAttempt struct{ ent.Schema }

// Mixin of WebhookAttempt.
func (WebhookAttempt) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of WebhookAttempt.
func (WebhookAttempt) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("delivery_id").Immutable().Annotations(hidden),
		field.Int("number").Immutable().Comment("Its place among its delivery's attempts, from 1."),
		field.Time("time").Immutable().Comment("When it began."),
		field.Enum("outcome").GoType(model.WebhookOutcome("")).Immutable().Comment("How it ended.").Annotations(enum("WebhookOutcome")...),
		field.Int("http_status").Optional().Nillable().Immutable().Comment("The status of the answer; null if none came."),
		field.Text("error").Optional().Nillable().Immutable().Comment("Why it failed."),
		field.Text("preview").Immutable().Annotations(hidden),
	}
}

// Edges of WebhookAttempt.
func (WebhookAttempt) Edges() []ent.Edge {
	return []ent.Edge{
		edge.From("delivery", WebhookDelivery.Type).Ref("attempts").Field("delivery_id").Unique().Required().Immutable().Annotations(hidden),
	}
}

// Indexes of WebhookAttempt.
func (WebhookAttempt) Indexes() []ent.Index { return []ent.Index{index.Fields("delivery_id")} }

// Annotations of WebhookAttempt.
func (WebhookAttempt) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("One request to the receiver of a webhook."), noFilter}
}
