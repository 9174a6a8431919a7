package opensense

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const alarmAck = "alarm_ack"

// eventKinds are those that OpenSense's clients know. The event log has more.
var eventKinds = []model.EventKind{
	model.EventAlarmOpened, model.EventAlarmAcknowledged, model.EventAlarmCleared,
	model.EventSilenceOpened, model.EventSilenceClosed, model.EventDeviceOffline, model.EventDeviceOnline,
}

type event struct {
	ID         string       `json:"id"`
	Kind       string       `json:"kind"`
	Severity   string       `json:"severity" jsonschema:"enum=alarm,enum=warn,enum=info"`
	OpenedAt   string       `json:"opened_at"`
	SiteID     *string      `json:"site_id" jsonschema:"nullable"`
	DeviceID   string       `json:"device_id"`
	ChannelID  string       `json:"channel_id"`
	ValueAt    *model.Value `json:"value_at" jsonschema:"nullable"`
	Thresholds thresholds   `json:"thresholds"`
	RuleID     *string      `json:"rule_id" jsonschema:"nullable"`
	AckedAt    *string      `json:"acked_at" jsonschema:"nullable"`
	AckedBy    *string      `json:"acked_by" jsonschema:"nullable"`
	Note       *string      `json:"note" jsonschema:"nullable"`
	ClearedAt  *string      `json:"cleared_at" jsonschema:"nullable"`
}

type thresholds struct {
	OkMin *float64 `json:"ok_min" jsonschema:"nullable"`
	OkMax *float64 `json:"ok_max" jsonschema:"nullable"`
}

// channel is a sensor with the sites at which its device has been.
type channel struct {
	*ent.Point
	placements []*ent.Placement
}

func (a *api) channelOf(ctx context.Context, p *ent.Point) (channel, error) {
	d, err := a.graph.Point().Device(ctx, p)
	if err != nil || d == nil {
		return channel{Point: p}, err
	}
	placements, err := a.graph.Device().Placements(ctx, d)
	return channel{p, placements}, err
}

// event words an event of the channel, with its alarm if it has one.
func (c channel) event(e *ent.Event, alarm *ent.Alarm) event {
	worded := event{
		ID: eventIDs.format(e.ID), Kind: lower(e.Kind), Severity: "info", OpenedAt: stamp(e.Time),
		DeviceID: deviceIDs.format(*c.DeviceID), ChannelID: channelIDs.format(c.ID), Note: e.Note,
	}
	for _, stay := range c.placements {
		if stay.Since == nil || !e.Time.Before(*stay.Since) {
			worded.SiteID = siteIDs.formatOrNil(stay.SiteID)
		}
	}
	switch e.Kind {
	case model.EventAlarmAcknowledged:
		worded.Kind = alarmAck
	case model.EventDeviceOffline:
		worded.Severity = "warn"
	}
	if alarm != nil {
		worded.Severity, worded.ValueAt, worded.RuleID = severityOf(alarm.Severity), alarm.TriggerValue, ruleIDs.formatOrNil(alarm.RuleID)
		worded.AckedAt, worded.AckedBy, worded.Note = stampOrNil(alarm.AcknowledgedAt), alarm.AcknowledgedBy, alarm.Note
		worded.Thresholds, worded.ClearedAt = thresholds{alarm.Thresholds.OkMin, alarm.Thresholds.OkMax}, stampOrNil(alarm.ClearedAt)
	}
	return worded
}

type eventQuery struct {
	children
	From *string `query:"from" doc:"RFC 3339, inclusive."`
	To   *string `query:"to" doc:"RFC 3339, exclusive."`
	Kind string  `query:"kind" doc:"Such as alarm_opened."`
}

func (in eventQuery) filter() (*ent.EventWhereInput, error) {
	from, fromErr := parseQueryTime("from", in.From)
	to, toErr := parseQueryTime("to", in.To)
	where := &ent.EventWhereInput{TimeGTE: from, TimeLT: to, KindIn: eventKinds}
	switch in.Kind {
	case "":
	case alarmAck:
		where.Kind = new(model.EventAlarmAcknowledged)
	case "report_ready": // A documented kind, though never a channel's.
		where.ID = new(int64(0))
	default:
		if where.Kind = new(model.EventKind(strings.ToUpper(in.Kind))); !slices.Contains(eventKinds, *where.Kind) {
			return nil, badQuery("%.40q is not a kind of event", in.Kind)
		}
	}
	return where, cmp.Or(fromErr, toErr)
}

func (a *api) listEvents(ctx context.Context, in eventQuery) (list[event], error) {
	first, after, pageErr := a.page(in.pageParams)
	where, filterErr := in.filter()
	p, err := a.findSensor(ctx, channelIDs, in.ID)
	if err := cmp.Or(err, pageErr, filterErr); err != nil {
		return list[event]{}, err
	}
	c, err := a.channelOf(ctx, p)
	if err != nil {
		return list[event]{}, err
	}
	where.PointID = &p.ID
	found, err := a.graph.Query().Events(ctx, first, after, nil, nil, where, nil)
	if err != nil {
		return list[event]{}, inQuery(err)
	}
	return listOf(found.Edges, found.PageInfo, func(edge *ent.EventEdge) (event, error) {
		alarm, err := a.graph.Event().Alarm(ctx, edge.Node)
		return c.event(edge.Node, alarm), err
	})
}

type acknowledgement struct {
	byID
	Body struct {
		Note *string `json:"note,omitempty"`
	} `body:"optional"`
}

func (a *api) acknowledge(ctx context.Context, in acknowledgement) (event, error) {
	e, err := a.graph.Query().Event(ctx, eventIDs.parse(in.ID))
	if err != nil || e == nil || !slices.Contains(eventKinds, e.Kind) {
		return event{}, cmp.Or(err, eventIDs.notFound(in.ID))
	}
	p, err := a.graph.Event().Point(ctx, e)
	if err != nil || p == nil || p.SensorKind == nil {
		return event{}, cmp.Or(err, eventIDs.notFound(in.ID))
	}
	c, err := a.channelOf(ctx, p)
	if err != nil {
		return event{}, err
	}
	if e.AlarmID == nil {
		return event{}, errs.New(errs.Invalid, "a %s event has no alarm to acknowledge", lower(e.Kind))
	}
	alarm, err := a.graph.Mutation().AcknowledgeAlarm(ctx, *e.AlarmID, in.Body.Note)
	return c.event(e, alarm), err
}
