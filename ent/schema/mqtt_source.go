package schema

import (
	"entgo.io/ent"
	"entgo.io/ent/schema"
	"entgo.io/ent/schema/edge"
	"entgo.io/ent/schema/field"
	"entgo.io/ent/schema/index"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// MqttSource maps the messages of a topic filter to points.
type MqttSource struct{ ent.Schema }

// Mixin of MqttSource.
func (MqttSource) Mixin() []ent.Mixin { return []ent.Mixin{InRealm{}, Created{}} }

// Fields of MqttSource.
func (MqttSource) Fields() []ent.Field {
	return []ent.Field{
		field.Int64("broker_id").Immutable().Annotations(hidden),
		field.Text("topic").Comment("The topic filter, in which + stands for one level and # for the rest."),
		field.Text("time_path").Optional().Nillable().Comment("Where a JSON payload has its time; null for the time of arrival."),
		field.JSON("mappings", []model.MqttMapping{}).Annotations(hidden),
		field.Int("error_count").Comment("How many messages could not be stored, in whole or in part."),
		field.Text("last_error").Optional().Nillable().Comment("What was wrong with the latest of those."),
		field.Text("last_error_topic").Optional().Nillable().Comment("The topic of the latest of those."),
		field.Time("last_error_at").Optional().Nillable().Comment("When the latest of those arrived."),
	}
}

// Edges of MqttSource.
func (MqttSource) Edges() []ent.Edge {
	return []ent.Edge{
		edge.From("broker", MqttBroker.Type).Ref("sources").Field("broker_id").Unique().Required().Immutable().Annotations(hidden),
		edge.To("fed_points", Point.Type).Annotations(hidden, setNull),
	}
}

// Indexes of MqttSource.
func (MqttSource) Indexes() []ent.Index { return []ent.Index{index.Fields("broker_id")} }

// Annotations of MqttSource.
func (MqttSource) Annotations() []schema.Annotation {
	return []schema.Annotation{schema.Comment("A subscription whose messages become the values of points."), noFilter}
}
