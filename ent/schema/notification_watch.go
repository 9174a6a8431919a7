package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// NotificationWatch follows an alarm that a route has taken, for as long as someone may be told more of it.
type NotificationWatch struct{ ent.Schema }

// Mixin of NotificationWatch.
func (NotificationWatch) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of NotificationWatch.
func (NotificationWatch) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("alarm_id").Immutable(),
		field.JSON("progress", model.NotificationProgress{}),
		// When to look at it again; null if only a transition of its alarm can bring news.
		field.Time("due_at").Optional().Nillable(),
	}
}

// Indexes of NotificationWatch.
func (NotificationWatch) Indexes() []ent.Index {
	return []ent.Index{index.Fields("alarm_id").Unique(), index.Fields("due_at")}
}

// Annotations of NotificationWatch.
func (NotificationWatch) Annotations() []schema.Annotation { return []schema.Annotation{hidden} }
