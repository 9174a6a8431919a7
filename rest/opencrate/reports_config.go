package opencrate

import (
	"cmp"
	"encoding/json"
	"strings"
	"time"

	"github.com/invopop/jsonschema"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

type reportConfig struct {
	TimeRange *reportRange    `json:"time_range,omitempty"`
	Sections  []reportSection `json:"sections"`
}

// reportRange is a name such as last7_days, or {"custom": {start_ms, end_ms}}.
type reportRange struct {
	name   string
	custom *reportPeriod
}

type reportPeriod struct {
	StartMS *int64 `json:"start_ms"`
	EndMS   *int64 `json:"end_ms"`
}

type customRange struct {
	Custom *reportPeriod `json:"custom"`
}

func (r reportRange) MarshalJSON() ([]byte, error) {
	if r.custom != nil {
		return json.Marshal(customRange{r.custom})
	}
	return json.Marshal(r.name)
}

func (r *reportRange) UnmarshalJSON(data []byte) error {
	if data[0] != '{' {
		return json.Unmarshal(data, &r.name)
	}
	var given customRange
	err := json.Unmarshal(data, &given)
	r.custom = given.Custom
	return err
}

// JSONSchema has OpenAPI describe both forms.
func (reportRange) JSONSchema() *jsonschema.Schema {
	return &jsonschema.Schema{OneOf: []*jsonschema.Schema{{Type: "string"}, {Type: "object", Required: []string{"custom"}}}}
}

var rangeSpelling = strings.NewReplacer("last_24", "last24", "last_7", "last7", "last_30", "last30")

func (r *reportRange) model(names *faultNames) *model.ReportTimeRange {
	if r == nil {
		return nil
	}
	if p := r.custom; p != nil && p.StartMS != nil && p.EndMS != nil {
		return &model.ReportTimeRange{Kind: model.ReportFixedRange, From: new(time.UnixMilli(*p.StartMS).UTC()), To: new(time.UnixMilli(*p.EndMS).UTC())}
	}
	for _, kind := range model.ReportRangeKind("").Values() {
		if kind := model.ReportRangeKind(kind); kind != model.ReportFixedRange && r.name == rangeSpelling.Replace(lower(kind)) {
			return &model.ReportTimeRange{Kind: kind}
		}
	}
	names.refuse(`time_range must be last24_hours, last7_days, last30_days, last_month or {"custom": {start_ms, end_ms}}`)
	return nil
}

type reportSection struct {
	Title         string         `json:"title"`
	SectionType   string         `json:"section_type"`
	PointSelector reportSelector `json:"point_selector"`
	Aggregation   string         `json:"aggregation"`
}

type reportSelector struct {
	ByTag        *string       `json:"by_tag,omitzero"`
	ByParentNode *string       `json:"by_parent_node,omitzero"`
	ByDevices    []string      `json:"by_devices,omitzero"`
	Explicit     []reportPoint `json:"explicit,omitzero"`
}

type reportPoint struct {
	DeviceID string  `json:"device_id"`
	PointID  string  `json:"point_id"`
	Label    *string `json:"label,omitempty" jsonschema:"nullable"`
}

func reportConfigOf(r *model.ReportTimeRange, sections []*model.ReportSection) reportConfig {
	config := reportConfig{TimeRange: &reportRange{name: rangeSpelling.Replace(lower(r.Kind))}, Sections: []reportSection{}}
	if r.Kind == model.ReportFixedRange {
		config.TimeRange.custom = &reportPeriod{millisOrNil(r.From), millisOrNil(r.To)}
	}
	for _, s := range sections {
		config.Sections = append(config.Sections, reportSection{s.Title, lower(s.Type), reportSelectorOf(s.Selector), lower(s.Aggregation)})
	}
	return config
}

func reportSelectorOf(s model.ReportSelector) reportSelector {
	if s.Under != nil || s.DeviceKeys != nil {
		return reportSelector{ByParentNode: s.Under, ByDevices: s.DeviceKeys}
	}
	if s.Points == nil {
		return reportSelector{ByTag: new(model.Or(s.Tags, ""))}
	}
	points := make([]reportPoint, len(s.Points))
	for i, p := range s.Points {
		points[i].DeviceID, points[i].PointID = splitKey(p.Key)
		points[i].Label = p.Label
	}
	return reportSelector{Explicit: points}
}

// model gives nil for a part that is left out.
func (c reportConfig) model(names *faultNames) (*model.ReportTimeRange, []*model.ReportSection) {
	if c.Sections == nil {
		return c.TimeRange.model(names), nil
	}
	sections := make([]*model.ReportSection, len(c.Sections))
	for i, s := range c.Sections {
		sections[i] = &model.ReportSection{
			Title: s.Title, Selector: s.PointSelector.model(names),
			Type:        faultEnum[model.ReportSectionType](names, "section_type", s.SectionType),
			Aggregation: faultEnum[model.ReportAggregation](names, "aggregation", cmp.Or(s.Aggregation, "raw")),
		}
	}
	return c.TimeRange.model(names), sections
}

func (s reportSelector) model(names *faultNames) model.ReportSelector {
	ways := 0
	for _, used := range []bool{s.ByTag != nil, s.ByParentNode != nil, s.ByDevices != nil, s.Explicit != nil} {
		if used {
			ways++
		}
	}
	if ways != 1 { // A mistyped selector must not pass for all points.
		names.refuse("point_selector must have one of by_tag, by_parent_node, by_devices and explicit")
	}
	selector := model.ReportSelector{Under: s.ByParentNode, DeviceKeys: s.ByDevices}
	if model.Or(s.ByTag, "") != "" {
		selector.Tags = s.ByTag
	}
	if s.Explicit != nil {
		selector.Points = make([]*model.ReportPoint, len(s.Explicit))
	}
	for i, p := range s.Explicit {
		selector.Points[i] = &model.ReportPoint{Key: joinKey(p.DeviceID, p.PointID), Label: p.Label}
	}
	return selector
}
