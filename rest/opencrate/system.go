package opencrate

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/rest"
)

func (a *api) systemRoutes() []rest.Route {
	return []rest.Route{
		{Method: get, Pattern: "/api/system/health", Handler: rest.JSON(a.getHealth), Summary: "Get the health of each component"},
		{Method: get, Pattern: "/api/system/info", Handler: rest.JSON(a.getInfo), Summary: "Get the version, uptime and build"},
	}
}

type healthReply struct {
	Status     string            `json:"status" jsonschema:"enum=healthy,enum=degraded"`
	Components []healthComponent `json:"components"`
}

type healthComponent struct {
	Name   string `json:"name"`
	Status string `json:"status" jsonschema_description:"healthy, unknown, or degraded or down with a colon and the reason."`
}

func (a *api) getHealth(ctx context.Context, _ rest.None) (healthReply, error) {
	health, err := a.graph.Query().SystemHealth(ctx)
	if err != nil {
		return healthReply{}, err
	}
	reply := healthReply{Status: lower(health.Status)}
	for _, c := range health.Components {
		status := lower(c.Status)
		if c.Status == model.HealthDegraded || c.Status == model.HealthDown {
			status += ": " + *c.Reason
		}
		reply.Components = append(reply.Components, healthComponent{c.Name, status})
	}
	return reply, nil
}

type infoReply struct {
	Version      string `json:"version"`
	PointCount   int    `json:"point_count"`
	DeviceCount  int    `json:"device_count"`
	ScenarioName string `json:"scenario_name" jsonschema_description:"The name of the caller's realm."`
	UptimeSecs   int64  `json:"uptime_secs"`
	Build        string `json:"build"`
}

func (a *api) getInfo(ctx context.Context, _ rest.None) (infoReply, error) {
	info, err := a.graph.Query().SystemInfo(ctx)
	if err != nil {
		return infoReply{}, err
	}
	build := info.Build.GoVersion + " " + info.Build.Platform
	if info.Build.Revision != nil {
		build += " " + *info.Build.Revision
	}
	return infoReply{
		Version: info.Version, PointCount: info.PointCount, DeviceCount: info.DeviceCount,
		ScenarioName: info.Realm, UptimeSecs: int64(info.UptimeSeconds), Build: build,
	}, nil
}
