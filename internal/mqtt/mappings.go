package mqtt

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/mqtt/topic"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	maxMappings      = 100
	maxPathBytes     = 256
	maxSpellingBytes = 64
	maxTemplateBytes = 4096
)

// changedSource returns a source with the input's settings in place of its own, if it could work so.
func changedSource(old *ent.MqttSource, input model.MqttSourceUpdate) (*ent.MqttSource, error) {
	source := *old
	source.Topic, source.TimePath = model.Or(input.Topic, source.Topic), changedText(source.TimePath, input.TimePath)
	if input.Points != nil {
		source.Mappings = input.Points
	}
	if err := cmp.Or(topic.CheckFilter(source.Topic), checkOptional("timePath", source.TimePath, maxPathBytes)); err != nil {
		return nil, err
	}
	if count := len(source.Mappings); count == 0 || count > maxMappings {
		return nil, errs.New(errs.Invalid, "a source needs from 1 to %d points, and %d are given", maxMappings, count)
	}
	for i, m := range source.Mappings {
		if err := checkMapping(&source, &m); err != nil {
			return nil, errs.In(err, "points[%d]", i)
		}
		if slices.ContainsFunc(source.Mappings[:i], func(earlier model.MqttMapping) bool { return earlier.Key == m.Key }) {
			return nil, errs.New(errs.Invalid, "points[%d]: the key %q is given twice", i, m.Key)
		}
	}
	return &source, nil
}

func checkOptional(what string, text *string, maxBytes int) error {
	if text == nil {
		return nil
	}
	return model.CheckName(what, *text, maxBytes)
}

func checkMapping(source *ent.MqttSource, m *model.MqttMapping) error {
	wildcards := topic.Wildcards(source.Topic)
	if err := cmp.Or(
		model.CheckEnum(m.Type),
		settingsFor(m, telemetry.Settings{Name: m.Key}).Check(m.Key, m.Type),
		topic.CheckVariables("the key", m.Key, wildcards...),
		checkOptional("the path", m.Path, maxPathBytes),
		checkOptional("trueText", m.TrueText, maxSpellingBytes),
		checkOptional("falseText", m.FalseText, maxSpellingBytes),
		checkCommandSettings(m, wildcards),
	); err != nil {
		return err
	}
	for _, wildcard := range wildcards {
		if !strings.Contains(m.Key, "{"+wildcard+"}") {
			return errs.New(errs.Invalid, "the key %q must hold {%s}, or several topics would feed one point", m.Key, wildcard)
		}
	}
	switch {
	case source.TimePath != nil && m.Path == nil:
		return errs.New(errs.Invalid, "with a timePath the payload is JSON, so the value needs a path")
	case m.TrueText == nil && m.FalseText == nil:
		return nil
	case m.Type != model.TypeBoolean || m.TrueText == nil || m.FalseText == nil || strings.EqualFold(*m.TrueText, *m.FalseText):
		return errs.New(errs.Invalid, "trueText and falseText come together, must differ, and need the type %s", model.TypeBoolean)
	default:
		return nil
	}
}

func checkCommandSettings(m *model.MqttMapping, wildcards []string) error {
	switch template := model.Or(m.CommandPayload, "{value}"); {
	case m.CommandTopic == nil && m.CommandPayload == nil:
		return nil
	case m.CommandTopic == nil:
		return errs.New(errs.Invalid, "commandPayload needs a commandTopic")
	case !strings.Contains(template, "{value}") && !strings.Contains(template, "{json}"):
		return errs.New(errs.Invalid, "commandPayload must hold {value} or {json}")
	case m.Type == model.TypeText && strings.Contains(template, "{value}") && strings.Contains(template, `"`):
		return errs.New(errs.Invalid, "in a commandPayload with quotes, write a text as {json}, which quotes and escapes it")
	default:
		return cmp.Or(
			topic.CheckName("commandTopic", *m.CommandTopic),
			topic.CheckVariables("commandTopic", *m.CommandTopic, wildcards...),
			model.CheckText("commandPayload", template, maxTemplateBytes),
			topic.CheckVariables("commandPayload", template, "value", "json"),
		)
	}
}

// settingsFor returns a point's settings with those that a mapping gives in their place.
func settingsFor(m *model.MqttMapping, settings telemetry.Settings) telemetry.Settings {
	return settings.With(model.PointDetails{Unit: m.Unit, Tags: m.Tags, Writable: new(m.CommandTopic != nil)})
}

// mappingOf returns the mapping by which a source feeds a point, or nil, and what its wildcards stand for.
func mappingOf(source *ent.MqttSource, p *ent.Point) (*model.MqttMapping, topic.Variables) {
	if matched, ok := topic.Match(source.Topic, p.MqttTopic); ok {
		for i := range source.Mappings {
			if m := &source.Mappings[i]; matched.Fill(m.Key) == p.Key {
				return m, matched
			}
		}
	}
	return nil, nil
}
