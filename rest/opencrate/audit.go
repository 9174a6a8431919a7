package opencrate

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/rest"
)

func (a *api) auditRoutes() []rest.Route {
	return []rest.Route{
		{Method: get, Pattern: "/api/audit", Handler: rest.JSON(a.listAudit), Summary: "Query the audit log, newest first"},
		{Method: get, Pattern: "/api/audit/actions", Handler: rest.JSON(a.listAuditActions), Summary: "List the kinds of action"},
	}
}

// renamedActions has OpenCrate's names for our actions, where they differ.
var renamedActions = map[string]string{
	"create_asset": "create_entity", "update_asset": "update_entity", "delete_asset": "delete_entity",
	"create_point": "create_entity", "update_point": "update_entity", "delete_point": "delete_entity",
	"update_role":        "change_role_permission",
	"create_mqtt_broker": "configure_mqtt_broker", "update_mqtt_broker": "configure_mqtt_broker",
}

func actionName(ours string) string { return cmp.Or(renamedActions[ours], ours) }

var wordBoundary = regexp.MustCompile(`([a-z0-9])([A-Z])`)

// actionsNamed is the reverse of actionName. It also takes a name as an entry shows it: WritePoint.
func actionsNamed(name string) []string {
	name = strings.ToLower(wordBoundary.ReplaceAllString(name, "${1}_${2}"))
	ours := []string{name}
	for action, renamed := range renamedActions {
		if renamed == name {
			ours = append(ours, action)
		}
	}
	return ours
}

type auditEntry struct {
	ID           int64   `json:"id"`
	UserID       string  `json:"user_id" jsonschema_description:"Empty where no user acted."`
	Username     string  `json:"username"`
	Action       string  `json:"action"`
	ResourceType string  `json:"resource_type"`
	ResourceID   *string `json:"resource_id" jsonschema:"nullable"`
	Details      *string `json:"details" jsonschema:"nullable"`
	Result       string  `json:"result" jsonschema:"enum=Success,enum=Failure"`
	ErrorMessage *string `json:"error_message" jsonschema:"nullable"`
	TimestampMS  int64   `json:"timestamp_ms"`
}

func auditEntryOf(e *ent.AuditEntry) auditEntry {
	entry := auditEntry{
		ID: e.ID, UserID: model.Or(e.ActorUUID, ""), Username: e.Actor, Action: pascal(strings.ToUpper(actionName(e.Action))),
		ResourceType: e.ResourceType, Result: "Failure", ErrorMessage: e.Error, TimestampMS: e.CreatedAt.UnixMilli(),
	}
	if e.Success {
		entry.Result = "Success"
	}
	if e.Resource != "" {
		entry.ResourceID = &e.Resource
	}
	if e.Details != "{}" {
		entry.Details = &e.Details
	}
	return entry
}

type auditInput struct {
	pageParams
	UserID       string `query:"user_id" doc:"Only what this user did: a UUID or a username."`
	User         string `query:"user" doc:"The same as user_id."`
	Action       string `query:"action" doc:"One of /api/audit/actions, or as an entry spells it."`
	ResourceType string `query:"resource_type" doc:"Such as point or user; entity and node are assets and points."`
	StartMS      string `query:"start_ms" doc:"From this time on, in milliseconds since 1970 or RFC 3339."`
	EndMS        string `query:"end_ms" doc:"Up to and including this millisecond."`
}

func (in auditInput) filter() (*ent.AuditEntryWhereInput, error) {
	where := &ent.AuditEntryWhereInput{}
	if who := cmp.Or(in.UserID, in.User); who != "" {
		where.Or = []*ent.AuditEntryWhereInput{{ActorUUID: &who}, {Actor: &who}}
	}
	if in.Action != "" {
		where.ActionIn = actionsNamed(in.Action)
	}
	switch in.ResourceType {
	case "":
	case "entity", "node":
		where.ResourceTypeIn = []string{"asset", "point"}
	default:
		where.ResourceType = &in.ResourceType
	}
	start, startErr := parseInstant("start_ms", in.StartMS, time.Time{})
	end, endErr := parseInstant("end_ms", in.EndMS, time.Time{})
	where.CreatedAtGTE = model.TimeOrNil(start)
	if !end.IsZero() {
		where.CreatedAtLT = new(end.Add(time.Millisecond))
	}
	return where, cmp.Or(startErr, endErr)
}

func (a *api) listAudit(ctx context.Context, in auditInput) ([]auditEntry, error) {
	list := newPage[auditEntry](in.pageParams, a.graph.MaxPage())
	where, err := in.filter()
	if err != nil {
		return nil, err
	}
	newestFirst := &ent.AuditEntryOrder{Field: ent.AuditEntryOrderFieldCreatedAt, Direction: "DESC"}
	found, err := a.graph.Query().AuditEntries(ctx, &list.Limit, nil, nil, nil, &list.Offset, where, newestFirst)
	if err != nil {
		return nil, err
	}
	for _, edge := range found.Edges {
		list.Items = append(list.Items, auditEntryOf(edge.Node))
	}
	return list.Items, nil
}

func (a *api) listAuditActions(ctx context.Context, _ rest.None) ([]string, error) {
	actions, err := a.graph.Query().AuditActions(ctx)
	for i, action := range actions {
		actions[i] = actionName(action)
	}
	slices.Sort(actions)
	return slices.Compact(actions), err
}
