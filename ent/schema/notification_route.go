package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// NotificationRoute says who is told of which alarms, and when.
type NotificationRoute struct{ ent.Schema }

// Mixin of NotificationRoute.
func (NotificationRoute) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of NotificationRoute.
func (NotificationRoute) Fields() []ent.Field {
	return []ent.Field{
		field.String("name").Comment("For display."),
		field.Bool("enabled").Comment("It takes only the alarms that are announced while this is true."),
		field.Enum("min_severity").GoType(model.Severity("")).Comment("The least severity that it takes.").Annotations(enum("Severity")...),
		field.JSON("kinds", []model.AlarmKind{}).Comment("The kinds of alarm that it takes; all if there are none.").
			Annotations(entgql.Type("[AlarmKind!]")),
		field.Text("filter").Comment("A tag expression that the alarm's point must match; empty for any."),
		field.Strings("device_keys").Comment("It takes only the alarms of these devices; of any if there are none."),
		field.Strings("asset_keys").Comment("It takes only the alarms under these assets; under any if there are none."),
		field.Int64("schedule_id").Optional().Nillable().Annotations(hidden),
		field.JSON("tiers", []*model.NotificationTier{}).Comment("Who is told, and after how long without an acknowledgement.").
			Annotations(entgql.Type("[NotificationTier!]")),
		field.Bool("notify_on_clear").Comment("Whether those whom it has told of an alarm are also told that it has cleared."),
		// The last journal entry before it was created or enabled.
		field.Int64("position").Annotations(hidden),
	}
}

// Edges of NotificationRoute.
func (NotificationRoute) Edges() []ent.Edge {
	return []ent.Edge{edge.To("schedule", Schedule.Type).Field("schedule_id").Unique().Annotations(hidden, setNull)}
}

// Annotations of NotificationRoute.
func (NotificationRoute) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("Says who is told of which alarms, and when. An alarm must meet all of its conditions."), noFilter}
}
