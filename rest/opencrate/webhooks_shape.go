package opencrate

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/model/cratenames"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const genericProvider = "generic"

var webhookProviders = map[model.WebhookFormat]struct{ name, label string }{
	model.WebhookOpenCrate: {genericProvider, "Generic"},
	model.WebhookOpenSense: {genericProvider, "Generic (OpenSense)"},
	model.WebhookSlack:     {"slack", "Slack"},
	model.WebhookTeams:     {"teams", "Microsoft Teams"},
	model.WebhookPagerDuty: {"pagerduty", "PagerDuty"},
	model.WebhookNtfy:      {"ntfy", "ntfy"},
}

type webhookToggles struct {
	OnAlarmRaised       *bool `json:"on_alarm_raised,omitempty"`
	OnAlarmCleared      *bool `json:"on_alarm_cleared,omitempty"`
	OnAlarmAcknowledged *bool `json:"on_alarm_acknowledged,omitempty"`
	OnDeviceDown        *bool `json:"on_device_down,omitempty"`
	OnDeviceRecovered   *bool `json:"on_device_recovered,omitempty"`
	OnFaultRaised       *bool `json:"on_fdd_fault_raised,omitempty"`
	OnFaultCleared      *bool `json:"on_fdd_fault_cleared,omitempty"`
}

func (t *webhookToggles) byEvent() map[model.WebhookEvent]**bool {
	return map[model.WebhookEvent]**bool{
		model.WebhookAlarmRaised: &t.OnAlarmRaised, model.WebhookAlarmCleared: &t.OnAlarmCleared,
		model.WebhookAlarmAcknowledged: &t.OnAlarmAcknowledged,
		model.WebhookDeviceDown:        &t.OnDeviceDown, model.WebhookDeviceRecovered: &t.OnDeviceRecovered,
		model.WebhookFaultRaised: &t.OnFaultRaised, model.WebhookFaultCleared: &t.OnFaultCleared,
	}
}

// over applies the toggles that are given. The events that have none stay as they are.
func (t *webhookToggles) over(before []model.WebhookEvent) []model.WebhookEvent {
	events, toggles := []model.WebhookEvent{}, t.byEvent()
	for _, name := range model.WebhookEvent("").Values() {
		event := model.WebhookEvent(name)
		on := slices.Contains(before, event)
		if toggle := toggles[event]; toggle != nil {
			on = model.Or(*toggle, on)
		}
		if on {
			events = append(events, event)
		}
	}
	return events
}

type webhook struct {
	ID            string  `json:"id"`
	Name          string  `json:"name"`
	URL           string  `json:"url"`
	Provider      string  `json:"provider" jsonschema:"enum=generic,enum=slack,enum=teams,enum=pagerduty,enum=ntfy"`
	ProviderLabel string  `json:"provider_label"`
	HasSecret     bool    `json:"has_secret"`
	HasHeaders    bool    `json:"has_headers"`
	MinSeverity   string  `json:"min_severity"`
	TagFilters    *string `json:"tag_filters" jsonschema:"nullable"`
	// TagExpression is a filter that tag_filters cannot spell.
	TagExpression *string `json:"tag_expression,omitempty"`
	webhookToggles
	Enabled   bool  `json:"enabled"`
	CreatedMS int64 `json:"created_ms"`
	UpdatedMS int64 `json:"updated_ms"`
}

func webhookOf(w *ent.Webhook) webhook {
	provider := webhookProviders[w.Format]
	shown := webhook{
		ID: w.UUID, Name: w.Name, URL: w.URL, Provider: provider.name, ProviderLabel: provider.label,
		HasSecret: w.HasSecret, HasHeaders: len(w.HeaderNames) > 0, MinSeverity: lower(w.MinSeverity), TagFilters: tagFiltersOf(w.TagFilter),
		Enabled: w.Enabled, CreatedMS: w.CreatedAt.UnixMilli(), UpdatedMS: w.UpdatedAt.UnixMilli(),
	}
	if shown.TagFilters == nil {
		shown.TagExpression = w.TagFilter
	}
	for event, toggle := range shown.byEvent() {
		*toggle = new(slices.Contains(w.Events, event))
	}
	return shown
}

type webhookBody struct {
	Name        string       `json:"name"`
	URL         string       `json:"url"`
	Provider    *string      `json:"provider,omitempty"`
	Secret      *string      `json:"secret,omitempty"`
	Headers     *string      `json:"headers,omitempty"`
	MinSeverity *string      `json:"min_severity,omitempty"`
	TagFilters  textOrAbsent `json:"tag_filters,omitempty"`
	webhookToggles
	Enabled *bool `json:"enabled,omitempty"`
}

// textOrAbsent reads null as an empty text, and so tells it from absence.
type textOrAbsent struct{ text *string }

func (t *textOrAbsent) UnmarshalJSON(data []byte) error {
	t.text = new(string)
	return json.Unmarshal(data, t.text)
}

// JSONSchemaAlias gives the OpenAPI document the type inside.
func (textOrAbsent) JSONSchemaAlias() any { return "" }

// update returns the changes to a webhook, which is nil if it is new.
func (b webhookBody) update(old *ent.Webhook) (u model.WebhookUpdate, err error) {
	if old == nil {
		old = &ent.Webhook{Format: model.WebhookOpenCrate, Events: cratenames.DefaultEvents()}
	}
	u = model.WebhookUpdate{Name: &b.Name, URL: &b.URL, Secret: b.Secret, Enabled: b.Enabled, Events: b.over(old.Events)}
	if b.Provider != nil && lower(*b.Provider) != webhookProviders[old.Format].name {
		for format, provider := range webhookProviders {
			if provider.name == lower(*b.Provider) && format != model.WebhookOpenSense {
				u.Format = &format
			}
		}
		if u.Format == nil {
			return u, errs.New(errs.Invalid, "provider: %.40q is not one of generic, slack, teams, pagerduty, ntfy", *b.Provider)
		}
	}
	if b.MinSeverity != nil {
		if u.MinSeverity = new(model.Severity(strings.ToUpper(*b.MinSeverity))); model.CheckEnum(*u.MinSeverity) != nil {
			return u, errs.New(errs.Invalid, "min_severity: %.40q is not one of info, warning, critical, life_safety", *b.MinSeverity)
		}
	}
	if b.Headers != nil {
		if u.Headers, err = webhookHeaders(*b.Headers); err != nil {
			return u, err
		}
	}
	// A filter that was shown as null is not removed by a client that sends back what it was shown.
	if text := b.TagFilters.text; text != nil && (*text != "" || tagFiltersOf(old.TagFilter) != nil) {
		u.TagFilter, err = tagExpressionOf(*text)
	}
	return u, err
}

func webhookHeaders(text string) ([]*model.WebhookHeaderInput, error) {
	var values map[string]string
	if text != "" && json.Unmarshal([]byte(text), &values) != nil {
		return nil, errs.New(errs.Invalid, `headers must be a text that holds a JSON object of texts, such as {"X-Api-Key": "k"}`)
	}
	headers := []*model.WebhookHeaderInput{}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		headers = append(headers, &model.WebhookHeaderInput{Name: name, Value: values[name]})
	}
	return headers, nil
}
