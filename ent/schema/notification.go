package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Notification is one message to one recipient. It copies what it needs, so it outlives its recipient and route.
type Notification struct{ ent.Schema }

// Mixin of Notification.
func (Notification) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of Notification.
func (Notification) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("recipient_id").Immutable().Comment("The id of its recipient, even after that is deleted.").Annotations(entgql.Type("ID")),
		field.String("recipient_name").Immutable().Comment("The name that its recipient had.").Annotations(noFilter),
		field.Enum("channel").GoType(model.NotificationChannel("")).Immutable().Comment("How it is sent.").
			Annotations(enum("NotificationChannel")...),
		field.String("address").Comment("Where it was last sent, or is to be.").Annotations(noFilter),
		field.Enum("reason").GoType(model.NotificationReason("")).Immutable().Comment("What it tells.").Annotations(enum("NotificationReason")...),
		field.Int64("alarm_id").Optional().Nillable().Immutable().Comment("The id of its alarm; null for a digest or a test.").
			Annotations(entgql.Type("ID")),
		field.Int("tier").Optional().Nillable().Immutable().Comment("RAISED and ESCALATED: the tier of the route that sent it, from 1.").
			Annotations(noFilter),
		field.Enum("status").GoType(model.NotificationStatus("")).Comment("What has become of it.").Annotations(enum("NotificationStatus")...),
		field.Int64("digest_id").Optional().Nillable().Comment("DIGESTED: the id of the digest that has it.").Annotations(entgql.Type("ID")),
		field.Int("attempts").Default(0).Comment("How often it has been tried.").Annotations(noFilter),
		field.Text("error").Optional().Nillable().Comment("Why its last attempt failed, or why it was cancelled.").Annotations(noFilter),
		field.Time("due_at").Optional().Nillable().Comment("HELD: when its digest is due. PENDING: when its next attempt is.").
			Annotations(noFilter),
		field.Time("sent_at").Optional().Nillable().Comment("When the mail server or the webhook's queue took it.").Annotations(noFilter),
		field.JSON("content", &model.NotificationContent{}).Immutable().Annotations(hidden),
	}
}

// Indexes of Notification.
func (Notification) Indexes() []ent.Index {
	return []ent.Index{index.Fields("status", "due_at"), index.Fields("recipient_id", "status"), index.Fields("alarm_id")}
}

// Annotations of Notification.
func (Notification) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("One message to one recipient, as the log has it."), entgql.RelayConnection()}
}
