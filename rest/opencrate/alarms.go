package opencrate

import (
	"cmp"
	"context"
	"math"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/model/cratenames"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

func (a *api) alarmRoutes() []rest.Route {
	return []rest.Route{
		{Method: get, Pattern: "/api/alarms", Handler: rest.JSON(a.listAlarms), Summary: "List alarms, newest first"},
		{Method: get, Pattern: "/api/alarms/summary", Handler: rest.JSON(a.summarizeAlarms), Summary: "Count the standing alarms"},
		{Method: get, Pattern: "/api/alarms/{id}", Handler: rest.JSON(a.getAlarm), Summary: "Get an alarm"},
		{
			Method: post, Pattern: "/api/alarms/{id}/acknowledge", Handler: rest.JSON(a.acknowledgeAlarm),
			Summary: "Acknowledge an alarm", Admit: rest.Needing(access.AlarmsAcknowledge),
		},
		{
			Method: post, Pattern: "/api/alarms/{id}/shelve", Handler: rest.JSON(a.shelveAlarm),
			Summary: "Shelve an alarm for a time", Admit: rest.Needing(access.AlarmsShelve),
		},
		{Method: post, Pattern: "/api/alarms/{id}/unshelve", Handler: rest.JSON(a.unshelveAlarm), Summary: "End an alarm's shelving"},
	}
}

// The values of an alarm's status.
const (
	statusActive       = "active"
	statusAcknowledged = "acknowledged"
	statusShelved      = "shelved"
	statusCleared      = "cleared"
)

type alarm struct {
	ID             int64        `json:"id"`
	ConfigID       *int64       `json:"config_id" jsonschema:"nullable"`
	DeviceID       string       `json:"device_id"`
	PointID        string       `json:"point_id"`
	AlarmType      string       `json:"alarm_type"`
	Severity       string       `json:"severity" jsonschema:"enum=info,enum=warning,enum=critical,enum=life_safety"`
	State          string       `json:"state" jsonschema:"enum=Normal,enum=Offnormal,enum=Acknowledged"`
	Status         string       `json:"status" jsonschema:"enum=active,enum=acknowledged,enum=shelved,enum=cleared"`
	TriggerValue   *model.Value `json:"trigger_value" jsonschema:"nullable"`
	TriggerTimeMS  int64        `json:"trigger_time_ms"`
	AckTimeMS      *int64       `json:"ack_time_ms" jsonschema:"nullable"`
	ShelvedUntilMS *int64       `json:"shelved_until_ms" jsonschema:"nullable"`
}

func alarmOf(a *ent.Alarm) alarm {
	state, status := "Offnormal", statusActive
	switch {
	case !a.Active:
		state, status = "Normal", statusCleared
	case a.Acknowledged:
		state, status = "Acknowledged", statusAcknowledged
	}
	// The dialect has one word for all that is set aside.
	if a.ShelvedUntil != nil || a.Suppressed || a.OutOfService {
		status = statusShelved
	}
	deviceID, pointID := splitKey(a.PointKey)
	if a.Kind == model.DeviceDown {
		deviceID, pointID = a.PointKey, ""
	}
	return alarm{
		ID: a.ID, ConfigID: a.RuleID, DeviceID: deviceID, PointID: pointID,
		AlarmType: alarmType(a), Severity: lower(a.Severity), State: state, Status: status,
		TriggerValue: a.TriggerValue, TriggerTimeMS: a.RaisedAt.UnixMilli(),
		AckTimeMS: millisOrNil(a.AcknowledgedAt), ShelvedUntilMS: millisOrNil(a.ShelvedUntil),
	}
}

// alarmType is the same here as in a webhook's body.
func alarmType(a *ent.Alarm) string {
	return cratenames.AlarmType(a.Kind, a.TriggerValue, model.Or(a.Thresholds, model.AlarmThresholds{}).OkMin)
}

type alarmsInput struct {
	pageParams
	Status   string `query:"status" doc:"One of active, acknowledged, shelved and cleared. Without it, all that have not cleared."`
	Severity string `query:"severity" doc:"One of info, warning, critical and life_safety."`
	DeviceID string `query:"device_id" doc:"Only the alarms of this device and its points."`
	Device   string `query:"device" doc:"The same as device_id."`
}

func (in alarmsInput) filter() (*ent.AlarmWhereInput, error) {
	where := &ent.AlarmWhereInput{Active: new(true), ShelvedUntilIsNil: true, Suppressed: new(false), OutOfService: new(false)}
	switch in.Status {
	case "": // A dead device's own alarm stands for those that it has caused.
		where = &ent.AlarmWhereInput{Active: new(true), Or: []*ent.AlarmWhereInput{{Suppressed: new(false)}, {Withheld: new(false)}}}
	case statusActive, statusAcknowledged:
		where.Acknowledged = new(in.Status == statusAcknowledged)
	case statusShelved:
		where = &ent.AlarmWhereInput{Or: []*ent.AlarmWhereInput{{ShelvedUntilNotNil: true}, {Suppressed: new(true)}, {OutOfService: new(true)}}}
	case statusCleared:
		where.Active = new(false)
	default:
		return nil, errs.New(errs.Invalid, "status must be active, acknowledged, shelved or cleared")
	}
	if in.Severity != "" {
		if where.Severity = new(model.Severity(strings.ToUpper(in.Severity))); model.CheckEnum(*where.Severity) != nil {
			return nil, errs.New(errs.Invalid, "severity must be info, warning, critical or life_safety")
		}
	}
	if device := cmp.Or(in.DeviceID, in.Device); device != "" {
		own := &ent.AlarmWhereInput{PointKey: &device, Kind: new(model.DeviceDown)}
		where.And = []*ent.AlarmWhereInput{{Or: []*ent.AlarmWhereInput{{PointKeyHasPrefix: new(device + "/")}, own}}}
	}
	return where, nil
}

func (a *api) listAlarms(ctx context.Context, in alarmsInput) (page[alarm], error) {
	list := newPage[alarm](in.pageParams, a.graph.MaxPage())
	where, err := in.filter()
	if err != nil {
		return list, err
	}
	newestFirst := &ent.AlarmOrder{Field: ent.AlarmOrderFieldRaisedAt, Direction: "DESC"}
	found, err := a.graph.Query().Alarms(ctx, &list.Limit, nil, nil, nil, &list.Offset, where, newestFirst)
	if err != nil {
		return list, err
	}
	for _, edge := range found.Edges {
		list.Items = append(list.Items, alarmOf(edge.Node))
	}
	list.finish(found.TotalCount, found.PageInfo.HasNextPage)
	return list, nil
}

type alarmInput struct {
	ID int64 `path:"id" doc:"The id of one occurrence, and not of its rule."`
}

func (a *api) getAlarm(ctx context.Context, in alarmInput) (alarm, error) {
	found, err := a.graph.Query().Alarm(ctx, in.ID)
	if err != nil {
		return alarm{}, err
	}
	if found == nil {
		return alarm{}, errs.New(errs.NotFound, "there is no alarm with the id %d", in.ID)
	}
	return alarmOf(found), nil
}

type alarmAcknowledgement struct {
	alarmInput
	Body struct {
		Note *string `json:"note,omitempty" jsonschema:"nullable"`
	} `body:"optional"`
}

func (a *api) acknowledgeAlarm(ctx context.Context, in alarmAcknowledgement) (okReply, error) {
	_, err := a.graph.Mutation().AcknowledgeAlarm(ctx, in.ID, in.Body.Note)
	return ok, err
}

type shelveInput struct {
	alarmInput
	Body struct {
		ExpiresMS    *int64  `json:"expires_ms,omitempty" jsonschema:"nullable"`
		DurationSecs *int64  `json:"duration_secs,omitempty" jsonschema:"nullable"`
		Reason       *string `json:"reason,omitempty" jsonschema:"nullable"`
	} `body:"optional"`
}

func (a *api) shelveAlarm(ctx context.Context, in shelveInput) (okReply, error) {
	var until *time.Time
	var duration *model.Duration
	if ms := in.Body.ExpiresMS; ms != nil {
		until = new(time.UnixMilli(*ms))
	}
	if seconds := in.Body.DurationSecs; seconds != nil { // One that is cut is still refused, and cannot overflow.
		duration = new(model.Span(time.Duration(min(max(*seconds, 0), math.MaxInt32)) * time.Second))
	}
	_, err := a.graph.Mutation().ShelveAlarm(ctx, in.ID, until, duration, in.Body.Reason)
	if errs.CodeOf(err) == errs.Invalid && (until == nil) == (duration == nil) {
		err = errs.New(errs.Malformed, "the body needs expires_ms or duration_secs, and not both")
	}
	return ok, err
}

func (a *api) unshelveAlarm(ctx context.Context, in alarmInput) (okReply, error) {
	_, err := a.graph.Mutation().UnshelveAlarm(ctx, in.ID)
	return ok, err
}

type alarmSummary struct {
	Total      int            `json:"total"`
	BySeverity map[string]int `json:"by_severity"`
	ByStatus   map[string]int `json:"by_status"`
}

func (a *api) summarizeAlarms(ctx context.Context, _ rest.None) (alarmSummary, error) {
	counts, err := a.graph.Query().AlarmSummary(ctx)
	summary := alarmSummary{BySeverity: map[string]int{}, ByStatus: map[string]int{}}
	for _, count := range counts {
		setAside := count.Shelved + count.Suppressed + count.OutOfService
		standing := count.Unacknowledged + count.Acknowledged + count.Cleared + setAside
		summary.Total += standing
		summary.BySeverity[lower(count.Severity)] = standing
		summary.ByStatus[statusActive] += count.Unacknowledged
		summary.ByStatus[statusAcknowledged] += count.Acknowledged
		summary.ByStatus[statusShelved] += setAside
		summary.ByStatus[statusCleared] += count.Cleared
	}
	return summary, err
}
