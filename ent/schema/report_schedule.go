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

// ReportSchedule runs a report by the calendar.
type ReportSchedule struct{ ent.Schema }

// Mixin of ReportSchedule.
func (ReportSchedule) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}} }

// Fields of ReportSchedule.
func (ReportSchedule) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("report_id").Annotations(hidden),
		field.Enum("frequency").GoType(model.ReportFrequency("")).Comment("How often it runs.").Annotations(enum("ReportFrequency")...),
		field.String("weekday").GoType(model.ScheduleWeekday("")).Optional().Nillable().Comment("WEEKLY: on which day.").
			Annotations(entgql.Type("ScheduleWeekday")),
		field.Int("day_of_month").Optional().Nillable().Comment("MONTHLY: on which day. In a shorter month it runs on the last."),
		field.Int("hour").Comment("The hour of its time of day."),
		field.Int("minute").Comment("The minute of its time of day."),
		field.String("time_zone").Comment("An IANA zone, or a fixed offset such as +05:30."),
		field.JSON("recipients", []*model.ReportRecipient{}).Comment("To whom each run is mailed.").Annotations(entgql.Type("[ReportRecipient!]")),
		field.Bool("enabled").Comment("What falls due while it is disabled is not made up for."),
		field.Time("last_run_at").Optional().Nillable().Comment("When it last started a run."),
		field.Time("next_run_at").Optional().Nillable().Comment("When it is due; null while it is disabled."),
	}
}

// Edges of ReportSchedule.
func (ReportSchedule) Edges() []ent.Edge {
	return []ent.Edge{edge.To("report", Report.Type).Field("report_id").Unique().Required().Annotations(hidden, cascade)}
}

// Indexes of ReportSchedule.
func (ReportSchedule) Indexes() []ent.Index {
	return []ent.Index{index.Fields("report_id"), index.Fields("next_run_at")}
}

// Annotations of ReportSchedule.
func (ReportSchedule) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("Runs a report by the calendar, and mails it."), entgql.RelayConnection(), noFilter}
}
