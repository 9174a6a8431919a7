package payload

import (
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/mqtt/topic"
)

// Command returns the payload that commands a mapping's point to a value.
func Command(m *model.MqttMapping, value model.Value) []byte {
	plain, isText := value.AsText()
	if !isText {
		plain = value.String()
	}
	if on, ok := value.AsBool(); ok && on {
		plain = model.Or(m.TrueText, plain)
	} else if ok {
		plain = model.Or(m.FalseText, plain)
	}
	return []byte(topic.Variables{"value": plain, "json": value.String()}.Fill(model.Or(m.CommandPayload, "{value}")))
}
