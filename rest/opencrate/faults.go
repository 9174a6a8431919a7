package opencrate

import (
	"context"
	"encoding/json"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

const defaultFaultLimit = 200

func (a *api) faultRoutes() []rest.Route {
	return []rest.Route{
		{Method: get, Pattern: "/api/fdd/rules", Handler: rest.JSON(a.listFaultRules), Summary: "List fault detection rules"},
		{
			Method: post, Pattern: "/api/fdd/rules", Handler: rest.JSON(a.createFaultRule),
			Summary: "Create a fault detection rule", Admit: rest.Needing(access.FaultsManage),
		},
		{
			Method: put, Pattern: "/api/fdd/rules/{id}", Handler: rest.JSON(a.updateFaultRule),
			Summary: "Change a fault detection rule", Admit: rest.Needing(access.FaultsManage),
		},
		{Method: del, Pattern: "/api/fdd/rules/{id}", Handler: rest.JSON(a.deleteFaultRule), Summary: "Delete a rule that is not built in"},
		{Method: get, Pattern: "/api/fdd/faults", Handler: rest.JSON(a.listFaults), Summary: "List standing and past faults, newest first"},
		{Method: get, Pattern: "/api/fdd/faults/{id}", Handler: rest.JSON(a.getFault), Summary: "Get a fault"},
	}
}

type fault struct {
	ID            int64  `json:"id"`
	BindingID     int64  `json:"binding_id"`
	RuleID        int64  `json:"rule_id"`
	EquipID       string `json:"equip_id"`
	RuleName      string `json:"rule_name"`
	Severity      string `json:"severity" jsonschema:"enum=Info,enum=Warning,enum=Critical"`
	State         string `json:"state" jsonschema:"enum=Active,enum=Acknowledged,enum=Cleared"`
	DetectedMS    int64  `json:"detected_ms"`
	AckMS         *int64 `json:"ack_ms" jsonschema:"nullable"`
	ClearedMS     *int64 `json:"cleared_ms" jsonschema:"nullable"`
	PointSnapshot string `json:"point_snapshot"`
	Guidance      string `json:"guidance"`
}

func faultOf(f *ent.Fault) fault {
	values := map[string]*model.Value{}
	for _, reading := range f.Readings {
		name := reading.Role
		if _, taken := values[name]; taken {
			name = reading.PointKey
		}
		values[name] = reading.Value
	}
	snapshot, _ := json.Marshal(values) // Any value can be marshalled.
	return fault{
		ID: f.ID, BindingID: f.BindingID, RuleID: f.RuleID, EquipID: f.EquipmentKey, RuleName: f.RuleName,
		Severity: pascal(f.Severity), State: pascal(f.State), PointSnapshot: string(snapshot), Guidance: f.Guidance,
		DetectedMS: f.RaisedAt.UnixMilli(), AckMS: millisOrNil(f.AcknowledgedAt), ClearedMS: millisOrNil(f.ClearedAt),
	}
}

type faultsInput struct {
	State    string `query:"state" doc:"One of active, acknowledged and cleared."`
	EquipID  string `query:"equip_id" doc:"Only the faults of this equipment."`
	RuleID   *int64 `query:"rule_id" doc:"Only the faults of this rule."`
	Severity string `query:"severity" doc:"One of info, warning and critical."`
	StartMS  string `query:"start_ms" doc:"The earliest detected_ms, in milliseconds since 1970 or RFC 3339."`
	EndMS    string `query:"end_ms" doc:"Likewise, the latest."`
	Limit    *int32 `query:"limit" doc:"How many to give: 200 unless given, and kept between 1 and 1000."`
}

func (in faultsInput) filter() (*ent.FaultWhereInput, error) {
	var names faultNames
	where := &ent.FaultWhereInput{RuleID: in.RuleID}
	if in.State != "" {
		where.State = new(faultEnum[model.FaultState](&names, "state", in.State))
	}
	if in.Severity != "" {
		where.Severity = new(names.severity(in.Severity))
	}
	if in.EquipID != "" {
		where.EquipmentKey = &in.EquipID
	}
	start, err := parseInstant("start_ms", in.StartMS, time.Time{})
	if err != nil {
		return nil, err
	}
	end, err := parseInstant("end_ms", in.EndMS, time.Time{})
	if err != nil {
		return nil, err
	}
	if where.RaisedAtGTE = model.TimeOrNil(start); in.EndMS != "" {
		where.RaisedAtLTE = new(end.Add(time.Millisecond - time.Microsecond))
	}
	return where, names.err
}

func (a *api) listFaults(ctx context.Context, in faultsInput) ([]fault, error) {
	where, err := in.filter()
	if err != nil {
		return nil, err
	}
	limit := min(max(int(model.Or(in.Limit, defaultFaultLimit)), 1), a.graph.MaxPage())
	newestFirst := &ent.FaultOrder{Field: ent.FaultOrderFieldRaisedAt, Direction: "DESC"}
	found, err := a.graph.Query().Faults(ctx, &limit, nil, nil, nil, where, newestFirst)
	if err != nil {
		return nil, err
	}
	list := make([]fault, len(found.Edges))
	for i, edge := range found.Edges {
		list[i] = faultOf(edge.Node)
	}
	return list, nil
}

type faultInput struct {
	ID int64 `path:"id" doc:"The id of the fault."`
}

func (a *api) getFault(ctx context.Context, in faultInput) (fault, error) {
	found, err := a.graph.Query().Fault(ctx, in.ID)
	if err != nil {
		return fault{}, err
	}
	if found == nil {
		return fault{}, errs.New(errs.NotFound, "there is no fault with the id %d", in.ID)
	}
	return faultOf(found), nil
}

type faultPayload struct {
	FaultID   int64  `json:"fault_id"`
	RuleID    int64  `json:"rule_id"`
	NodeID    string `json:"node_id"`
	Severity  string `json:"severity"`
	Timestamp string `json:"timestamp"`
}

// faultFeed gives /ws the faults that are raised and cleared from now on.
func (a *api) faultFeed(ctx context.Context) (<-chan []event, error) {
	changes, err := a.graph.Subscription().FaultChanged(ctx, nil, nil, new(false))
	if err != nil {
		return nil, err
	}
	return translate(ctx, changes, faultEvents), nil
}

func faultEvents(e *exec.FaultEvent) []event {
	if e.Transition != model.FaultWasRaised && e.Transition != model.FaultWasCleared {
		return nil
	}
	f := e.Fault
	payload := faultPayload{f.ID, f.RuleID, f.EquipmentKey, lower(f.Severity), model.FormatTime(e.Time)}
	return []event{{"fdd_fault_" + lower(e.Transition), payload, f.EquipmentKey}}
}
