package schema

import (
	"entgo.io/contrib/entgql"
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Schedule gives a value for every moment of the local calendar.
type Schedule struct{ ent.Schema }

// Mixin of Schedule.
func (Schedule) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of Schedule.
func (Schedule) Fields() []ent.Field {
	return []ent.Field{
		field.String("name").Comment("For display.").Annotations(entgql.OrderField("NAME")),
		field.Text("description").Comment("What it is for.").Annotations(noFilter),
		field.Enum("value_type").GoType(model.ScheduleValueType("")).Comment("The type of its values.").
			Annotations(enum("ScheduleValueType")...),
		field.Other("default_value", model.Value{}).SchemaType(textColumn).
			Comment("What it gives from midnight until a day's first slot.").Annotations(entgql.Type("Value"), noFilter),
		field.Bool("enabled").Comment("While false, it holds no level of any point."),
		field.JSON("weekly", []model.ScheduleDays{}).Annotations(hidden),
		field.JSON("exceptions", []model.ScheduleException{}).Annotations(hidden),
		field.String("time_zone").Optional().Nillable().
			Comment("The IANA time zone that it names, if any. See effectiveTimeZone.").Annotations(noFilter),
		field.Int64("site_id").Optional().Nillable().Annotations(hidden),
		field.Time("updated_at").Comment("When it or its assignments were last changed. It rises with every change.").Annotations(noFilter),
	}
}

// Edges of Schedule.
func (Schedule) Edges() []ent.Edge {
	return []ent.Edge{
		edge.To("site", Asset.Type).Field("site_id").Unique().Annotations(hidden, setNull),
	}
}

// Annotations of Schedule.
func (Schedule) Annotations() []schema.Annotation {
	return []schema.Annotation{
		schema.Comment("A value for every moment of the local calendar, with which points are commanded."),
		entgql.RelayConnection(),
	}
}
