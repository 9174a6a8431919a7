package opencrate

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/graph"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

func (a *api) scheduleRoutes() []rest.Route {
	const all, one = "/api/schedules", "/api/schedules/{id}"
	managing := rest.Needing(access.SchedulesManage)
	return []rest.Route{
		{Method: http.MethodGet, Pattern: all, Handler: rest.JSON(a.listSchedules), Summary: "List schedules"},
		{Method: http.MethodPost, Pattern: all, Handler: rest.JSON(a.createSchedule), Summary: "Create a schedule", Admit: managing},
		{Method: http.MethodGet, Pattern: one, Handler: rest.JSON(a.getSchedule), Summary: "Get a schedule"},
		{Method: http.MethodPut, Pattern: one, Handler: rest.JSON(a.updateSchedule), Summary: "Change a schedule", Admit: managing},
		{Method: http.MethodDelete, Pattern: one, Handler: rest.JSON(a.deleteSchedule), Summary: "Delete a schedule, and release its points"},
	}
}

var scheduleWording = newRewording(map[string]string{
	"the value type": "value_type", "the default value": "default_value",
	`"" is not a time from 00:00 to 23:59`: "it lacks time, with its hour and minute",
}, model.ScheduleValueType("").Values(), model.ScheduleDateKind("").Values(), scheduleWeekdays)

type schedule struct {
	ID           int64                `json:"id"`
	Name         string               `json:"name"`
	Description  string               `json:"description"`
	ValueType    string               `json:"value_type" jsonschema:"enum=binary,enum=analog,enum=multistate"`
	DefaultValue model.Value          `json:"default_value"`
	Enabled      bool                 `json:"enabled"`
	CreatedMS    int64                `json:"created_ms"`
	UpdatedMS    int64                `json:"updated_ms"`
	Weekly       [][]scheduleSlot     `json:"weekly"`
	Exceptions   []scheduleException  `json:"exceptions"`
	Assignments  []scheduleAssignment `json:"assignments"`
	TimeZone     *string              `json:"time_zone,omitempty"`
}

type scheduleAssignment struct {
	ID         int64   `json:"id"`
	ScheduleID int64   `json:"schedule_id"`
	DeviceID   string  `json:"device_id"`
	PointID    string  `json:"point_id"`
	Priority   int     `json:"priority"`
	Enabled    bool    `json:"enabled"`
	CreatedMS  int64   `json:"created_ms"`
	Problem    *string `json:"problem,omitempty" jsonschema_description:"Why its level does not have the value that is due."`
}

func (a *api) scheduleOf(ctx context.Context, s *ent.Schedule) (schedule, error) {
	shown := schedule{
		ID: s.ID, Name: s.Name, Description: s.Description, ValueType: lower(s.ValueType), DefaultValue: s.DefaultValue,
		Enabled: s.Enabled, CreatedMS: s.CreatedAt.UnixMilli(), UpdatedMS: s.UpdatedAt.UnixMilli(), TimeZone: s.TimeZone,
		Weekly: scheduleWeekOf(s.Weekly), Exceptions: scheduleExceptionsOf(s.Exceptions), Assignments: []scheduleAssignment{},
	}
	assignments, err := a.graph.Schedule().Assignments(ctx, s, new(graph.MaxScheduleAssignments))
	for _, one := range assignments {
		deviceID, pointID := splitKey(one.PointKey)
		shown.Assignments = append(shown.Assignments, scheduleAssignment{
			ID: one.ID, ScheduleID: s.ID, DeviceID: deviceID, PointID: pointID, Priority: one.Priority, Enabled: one.Enabled,
			CreatedMS: one.CreatedAt.UnixMilli(), Problem: one.Problem,
		})
	}
	return shown, err
}

func (a *api) listSchedules(ctx context.Context, in pageParams) (page[schedule], error) {
	list := newPage[schedule](in, a.graph.MaxPage())
	found, err := a.graph.Query().Schedules(ctx, &list.Limit, nil, nil, nil, &list.Offset, nil, nil)
	if err != nil {
		return list, err
	}
	for _, edge := range found.Edges {
		item, err := a.scheduleOf(ctx, edge.Node)
		if err != nil {
			return list, err
		}
		list.Items = append(list.Items, item)
	}
	list.finish(found.TotalCount, found.PageInfo.HasNextPage)
	return list, nil
}

type scheduleInput struct {
	ID int64 `path:"id"`
}

func (a *api) getSchedule(ctx context.Context, in scheduleInput) (schedule, error) {
	found, err := a.graph.Query().Schedule(ctx, in.ID)
	if err != nil {
		return schedule{}, err
	}
	if found == nil {
		return schedule{}, errs.New(errs.NotFound, "there is no schedule with the id %d", in.ID)
	}
	return a.scheduleOf(ctx, found)
}

// scheduleBody is what POST and PUT share. What a PUT leaves out stays.
type scheduleBody struct {
	Name         string                   `json:"name"`
	Description  *string                  `json:"description,omitempty"`
	DefaultValue model.Value              `json:"default_value"`
	Enabled      *bool                    `json:"enabled,omitempty"`
	Weekly       [][]scheduleSlot         `json:"weekly,omitempty" jsonschema_description:"Seven lists, Monday first."`
	Exceptions   []scheduleException      `json:"exceptions,omitempty"`
	Assignments  []scheduleAssignmentBody `json:"assignments,omitempty"`
	TimeZone     *string                  `json:"time_zone,omitempty" jsonschema_description:"For its points that lie in no site; empty for UTC."`
}

type scheduleAssignmentBody struct {
	DeviceID string `json:"device_id,omitempty"`
	PointID  string `json:"point_id"`
	Priority *int   `json:"priority,omitempty" jsonschema:"minimum=1,maximum=16"`
	Enabled  *bool  `json:"enabled,omitempty"`
}

func (b scheduleBody) details() (details model.ScheduleDetails, err error) {
	details = model.ScheduleDetails{Description: b.Description, Enabled: b.Enabled, TimeZone: b.TimeZone}
	if b.Assignments != nil {
		details.Assignments = make([]model.ScheduleAssignmentInput, len(b.Assignments))
	}
	for i, one := range b.Assignments {
		details.Assignments[i] = model.ScheduleAssignmentInput{
			PointKey: joinKey(one.DeviceID, one.PointID), Priority: one.Priority, Enabled: one.Enabled,
		}
	}
	if details.Weekly, err = readScheduleWeek(b.Weekly); err != nil {
		return details, err
	}
	details.Exceptions, err = readScheduleExceptions(b.Exceptions)
	return details, err
}

type createScheduleInput struct {
	Body struct {
		scheduleBody
		ValueType string `json:"value_type" jsonschema:"enum=binary,enum=analog,enum=multistate"`
	}
}

func (a *api) createSchedule(ctx context.Context, in createScheduleInput) (reply createdReply[int64], err error) {
	details, err := in.Body.details()
	if err != nil {
		return reply, err
	}
	made, err := a.graph.Mutation().CreateSchedule(ctx, model.ScheduleInput{
		Name: in.Body.Name, ValueType: model.ScheduleValueType(strings.ToUpper(in.Body.ValueType)), DefaultValue: in.Body.DefaultValue,
		ScheduleDetails: details,
	})
	if err != nil {
		return reply, scheduleWording.of(err)
	}
	return created(made.ID), nil
}

type updateScheduleInput struct {
	scheduleInput
	Body struct {
		scheduleBody
		ValueType *string `json:"value_type,omitempty" jsonschema:"enum=binary,enum=analog,enum=multistate"`
		UpdatedMS *int64  `json:"updated_ms,omitempty" jsonschema_description:"As it was read. If the schedule has changed since, the answer is 409."`
	}
}

func (a *api) updateSchedule(ctx context.Context, in updateScheduleInput) (okReply, error) {
	details, err := in.Body.details()
	if err != nil {
		return okReply{}, err
	}
	update := model.ScheduleUpdate{Name: &in.Body.Name, DefaultValue: &in.Body.DefaultValue, ScheduleDetails: details}
	if in.Body.ValueType != nil {
		update.ValueType = new(model.ScheduleValueType(strings.ToUpper(*in.Body.ValueType)))
	}
	var ifUpdatedAt *time.Time
	if in.Body.UpdatedMS != nil {
		ifUpdatedAt = new(time.UnixMilli(*in.Body.UpdatedMS))
	}
	_, err = a.graph.Mutation().UpdateSchedule(ctx, in.ID, update, ifUpdatedAt)
	return ok, scheduleWording.of(err)
}

func (a *api) deleteSchedule(ctx context.Context, in scheduleInput) (okReply, error) {
	_, err := a.graph.Mutation().DeleteSchedule(ctx, in.ID)
	return ok, err
}
