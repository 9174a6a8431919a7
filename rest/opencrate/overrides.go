package opencrate

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

func (a *api) overrideRoutes() []rest.Route {
	return []rest.Route{
		{Method: http.MethodGet, Pattern: "/api/overrides", Handler: rest.JSON(a.listOverrides), Summary: "List the active overrides, newest first"},
		{
			Method: http.MethodPost, Pattern: "/api/overrides", Handler: rest.JSON(a.createOverride),
			Summary: "Override a point", Admit: rest.Needing(access.PointsWrite),
		},
		{Method: http.MethodDelete, Pattern: "/api/overrides/{id}", Handler: rest.JSON(a.deleteOverride), Summary: "Release an override"},
	}
}

var overrideWording = newRewording(map[string]string{"expiresAt": "expires_ms"})

type override struct {
	ID            int64        `json:"id"`
	DeviceID      string       `json:"device_id"`
	PointID       string       `json:"point_id"`
	OriginalValue *model.Value `json:"original_value" jsonschema:"nullable"`
	OverrideValue model.Value  `json:"override_value"`
	Priority      int          `json:"priority"`
	CreatedMS     int64        `json:"created_ms"`
	ExpiresMS     *int64       `json:"expires_ms" jsonschema:"nullable"`
	CreatedBy     string       `json:"created_by"`
	Status        string       `json:"status"`
	overrideHiding
}

// overrideHiding is in an answer only while a higher level hides the command.
type overrideHiding struct {
	Hidden           bool `json:"hidden,omitempty" jsonschema_description:"True if the command is only stored, as a higher level is in force."`
	HiddenByPriority *int `json:"hidden_by_priority,omitempty" jsonschema_description:"That level."`
}

func overrideHiddenBy(priority *int) overrideHiding {
	return overrideHiding{Hidden: priority != nil, HiddenByPriority: priority}
}

func (a *api) listOverrides(ctx context.Context, _ struct{}) ([]override, error) {
	list := []override{}
	for after, more := (*model.Cursor)(nil), true; more; {
		ctx := batch.With(ctx)
		found, err := a.graph.Query().Overrides(ctx, new(a.graph.MaxPage()), after, nil, nil, nil)
		if err != nil {
			return nil, err
		}
		for _, edge := range found.Edges {
			if list, err = a.appendOverride(ctx, list, edge.Node); err != nil {
				return nil, err
			}
		}
		if more = found.PageInfo.HasNextPage; more {
			after = overrideCursor(found.PageInfo.EndCursor)
		}
	}
	slices.Reverse(list)
	return list, nil
}

func overrideCursor(cursor *ent.Cursor) *model.Cursor {
	var quoted strings.Builder
	cursor.MarshalGQL(&quoted)
	return new(model.Cursor(strings.Trim(quoted.String(), `"`)))
}

// appendOverride leaves out a command whose point has just been deleted.
func (a *api) appendOverride(ctx context.Context, list []override, c *ent.Command) ([]override, error) {
	p, err := a.graph.Command().Point(ctx, c)
	if err != nil || p == nil {
		return list, err
	}
	hiddenBy, err := a.graph.Command().HiddenBy(ctx, c)
	deviceID, pointID := splitKey(p.Key)
	return append(list, override{
		ID: c.ID, DeviceID: deviceID, PointID: pointID, OriginalValue: c.Original, OverrideValue: c.Value, Priority: c.Priority,
		CreatedMS: c.CreatedAt.UnixMilli(), ExpiresMS: millisOrNil(c.ExpiresAt), CreatedBy: c.Holder, Status: "active",
		overrideHiding: overrideHiddenBy(hiddenBy),
	}), err
}

type overrideBody struct {
	Value     model.Value `json:"value"`
	Priority  *int        `json:"priority,omitempty" jsonschema:"minimum=1,maximum=16"`
	ExpiresMS *int64      `json:"expires_ms,omitempty" jsonschema_description:"When the command ends, in milliseconds since 1970."`
}

type overrideReply struct {
	createdReply[int64]
	overrideHiding
}

func (a *api) overridePoint(ctx context.Context, key string, body overrideBody) (overrideReply, error) {
	if body.Value.Type() == model.TypeText {
		return overrideReply{}, errs.New(errs.Malformed, "value must be a boolean or a number")
	}
	var expiresAt *time.Time
	if body.ExpiresMS != nil {
		expiresAt = new(time.UnixMilli(*body.ExpiresMS))
	}
	result, err := a.graph.Mutation().CreateOverride(ctx, key, body.Value, body.Priority, expiresAt)
	if err != nil {
		return overrideReply{}, overrideWording.of(err)
	}
	return overrideReply{created(result.Command.ID), overrideHiddenBy(result.HiddenBy)}, nil
}

type writeInput struct {
	pointInput
	Body overrideBody
}

type writeReply struct {
	okReply
	overrideHiding
}

func (a *api) writePoint(ctx context.Context, in writeInput) (writeReply, error) {
	reply, err := a.overridePoint(ctx, in.ID, in.Body)
	return writeReply{ok, reply.overrideHiding}, err
}

type createOverrideInput struct {
	Body struct {
		NodeID   string `json:"node_id,omitempty" jsonschema_description:"The point's id, in place of device_id and point_id."`
		DeviceID string `json:"device_id,omitempty"`
		PointID  string `json:"point_id,omitempty"`
		overrideBody
	}
}

func (a *api) createOverride(ctx context.Context, in createOverrideInput) (overrideReply, error) {
	key := in.Body.NodeID
	switch joined := joinKey(in.Body.DeviceID, in.Body.PointID); {
	case in.Body.PointID == "" && key == "":
		return overrideReply{}, errs.New(errs.Malformed, "the body lacks node_id, or device_id and point_id").Because(errs.MissingField)
	case key == "":
		key = joined
	case in.Body.PointID != "" && key != joined:
		return overrideReply{}, errs.New(errs.Invalid, "node_id names another point than device_id and point_id do")
	}
	return a.overridePoint(ctx, key, in.Body.overrideBody)
}

type overrideInput struct {
	ID int64 `path:"id"`
}

func (a *api) deleteOverride(ctx context.Context, in overrideInput) (okReply, error) {
	_, err := a.graph.Mutation().ReleaseOverride(ctx, in.ID)
	return ok, err
}
