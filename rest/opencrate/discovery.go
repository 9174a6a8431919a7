package opencrate

import (
	"context"
	"strings"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

func (a *api) discoveryRoutes() []rest.Route {
	managing := rest.Needing(access.DiscoveryManage)
	return []rest.Route{
		{Method: post, Pattern: "/api/discovery/scan", Handler: rest.JSON(a.startScan), Summary: "Start a scan", Admit: managing},
		{Method: get, Pattern: "/api/discovery/status", Handler: rest.JSON(a.scanStatus), Summary: "Get the state of the latest scan"},
		{Method: get, Pattern: "/api/discovery/devices", Handler: rest.JSON(a.listDiscovered), Summary: "List discovered devices"},
		{Method: get, Pattern: "/api/discovery/devices/{id}", Handler: rest.JSON(a.getDiscovered), Summary: "Get a discovered device with its points"},
		{
			Method: post, Pattern: "/api/discovery/devices/{id}/accept", Handler: rest.JSON(a.acceptDiscovered),
			Summary: "Create a discovered device's equipment and points", Admit: managing,
		},
		{
			Method: post, Pattern: "/api/discovery/devices/{id}/ignore", Handler: rest.JSON(a.ignoreDiscovered),
			Summary: "Ignore a discovered device", Admit: managing,
		},
	}
}

type scanInput struct {
	Body struct {
		Protocol string              `json:"protocol,omitempty" jsonschema:"enum=bacnet,enum=modbus"`
		Bacnet   *scanBacnetTargets  `json:"bacnet,omitempty"`
		Modbus   []scanModbusTargets `json:"modbus,omitempty"`
	} `body:"optional"`
}

type scanBacnetTargets struct {
	Addresses    []string `json:"addresses,omitempty"`
	Broadcasts   []string `json:"broadcasts,omitempty"`
	Configured   bool     `json:"configured,omitempty"`
	LowInstance  *int     `json:"low_instance,omitempty"`
	HighInstance *int     `json:"high_instance,omitempty"`
	WaitMS       *int32   `json:"wait_ms,omitempty"`
	TimeoutMS    *int32   `json:"timeout_ms,omitempty"`
}

type scanModbusTargets struct {
	URL       string `json:"url"`
	Units     []int  `json:"units,omitempty"`
	FirstUnit *int   `json:"first_unit,omitempty"`
	LastUnit  *int   `json:"last_unit,omitempty"`
	TimeoutMS *int32 `json:"timeout_ms,omitempty"`
}

func scanSpan(ms *int32) *model.Duration {
	if ms == nil {
		return nil
	}
	return new(model.Span(time.Duration(*ms) * time.Millisecond))
}

func (a *api) startScan(ctx context.Context, in scanInput) (okReply, error) {
	var (
		targets  model.DiscoveryTargets
		protocol *model.Protocol
	)
	if b := in.Body.Bacnet; b != nil {
		targets.Bacnet = &model.BacnetScanTargets{
			Addresses: b.Addresses, Broadcasts: b.Broadcasts, Configured: b.Configured,
			LowInstance: b.LowInstance, HighInstance: b.HighInstance, Wait: scanSpan(b.WaitMS), Timeout: scanSpan(b.TimeoutMS),
		}
	}
	for _, m := range in.Body.Modbus {
		targets.Modbus = append(targets.Modbus, &model.ModbusScanTarget{
			URL: m.URL, Units: m.Units, FirstUnit: m.FirstUnit, LastUnit: m.LastUnit, Timeout: scanSpan(m.TimeoutMS),
		})
	}
	switch name := in.Body.Protocol; name {
	case "":
	case "bacnet", "modbus":
		protocol = new(model.Protocol(strings.ToUpper(name)))
	default:
		return ok, errs.New(errs.Invalid, "protocol must be bacnet or modbus, and is %.40q", name)
	}
	_, err := a.graph.Mutation().StartDiscoveryScan(ctx, &targets, protocol)
	return ok, err
}

type scanStatus struct {
	Scanning    bool    `json:"scanning"`
	Protocol    *string `json:"protocol" jsonschema:"nullable"`
	LastScanMS  *int64  `json:"last_scan_ms" jsonschema:"nullable"`
	DeviceCount int     `json:"device_count"`
}

func (a *api) scanStatus(ctx context.Context, _ struct{}) (status scanStatus, err error) {
	// Read first, so that the count of a scan that has ended is complete.
	scans, err := a.graph.Query().DiscoveryScans(ctx, nil, nil, new(min(2, a.graph.MaxPage())), nil)
	if err != nil {
		return status, err
	}
	for _, edge := range scans.Edges {
		scan := edge.Node
		if status.Scanning = scan.State == model.DiscoveryRunning; !status.Scanning {
			status.LastScanMS = millisOrNil(scan.EndedAt)
		}
		switch {
		case scan.Targets.Bacnet == nil:
			status.Protocol = new(lower(model.ProtocolModbus))
		case len(scan.Targets.Modbus) == 0:
			status.Protocol = new(lower(model.ProtocolBacnet))
		default:
			status.Protocol = nil
		}
	}
	found, err := a.graph.Query().DiscoveredDevices(ctx, new(1), nil, nil, nil, nil, nil, nil)
	if err == nil {
		status.DeviceCount = found.TotalCount
	}
	return status, err
}

type discoveredListInput struct {
	pageParams
	State string `query:"state" doc:"One of discovered, accepted and ignored."`
}

func (a *api) listDiscovered(ctx context.Context, in discoveredListInput) (page[discoveredDevice], error) {
	list := newPage[discoveredDevice](in.pageParams, a.graph.MaxPage())
	var state *model.DiscoveredState
	if in.State != "" {
		if state = new(model.DiscoveredState(strings.ToUpper(in.State))); model.CheckEnum(*state) != nil {
			return list, errs.New(errs.Invalid, "state must be discovered, accepted or ignored, and is %.40q", in.State)
		}
	}
	found, err := a.graph.Query().DiscoveredDevices(ctx, &list.Limit, nil, nil, nil, &list.Offset, state, nil)
	if err != nil {
		return list, err
	}
	for _, edge := range found.Edges {
		item, err := a.discoveredDeviceOf(ctx, edge.Node)
		if err != nil {
			return list, err
		}
		list.Items = append(list.Items, item)
	}
	list.finish(found.TotalCount, found.PageInfo.HasNextPage)
	return list, nil
}

type discoveredInput struct {
	ID string `path:"id" doc:"The id of the discovered device, such as bacnet-7."`
}

func (a *api) findDiscovered(ctx context.Context, in discoveredInput) (*ent.DiscoveredDevice, error) {
	found, err := a.graph.Query().DiscoveredDevice(ctx, in.ID)
	if err == nil && found == nil {
		return nil, errs.New(errs.NotFound, "there is no discovered device with the id %.100q", in.ID)
	}
	return found, err
}

func (a *api) getDiscovered(ctx context.Context, in discoveredInput) (detail discoveredDetail, err error) {
	found, err := a.findDiscovered(ctx, in)
	if err != nil {
		return detail, err
	}
	if detail.discoveredDevice, err = a.discoveredDeviceOf(ctx, found); err != nil {
		return detail, err
	}
	detail.Points = make([]discoveredPoint, len(found.Objects))
	for i, p := range found.Objects {
		detail.Points[i] = discoveredPointOf(found, p)
	}
	return detail, nil
}

func (a *api) acceptDiscovered(ctx context.Context, in discoveredInput) (okReply, error) {
	found, err := a.findDiscovered(ctx, in)
	if err == nil {
		_, err = a.graph.Mutation().AcceptDiscoveredDevice(ctx, found.ID, nil)
	}
	return ok, err
}

func (a *api) ignoreDiscovered(ctx context.Context, in discoveredInput) (okReply, error) {
	found, err := a.findDiscovered(ctx, in)
	if err == nil {
		_, err = a.graph.Mutation().IgnoreDiscoveredDevice(ctx, found.ID)
	}
	return ok, err
}
