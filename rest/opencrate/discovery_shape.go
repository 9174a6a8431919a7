package opencrate

import (
	"cmp"
	"context"
	"strconv"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

type discoveredDevice struct {
	ID             string         `json:"id"`
	Protocol       string         `json:"protocol" jsonschema:"enum=bacnet,enum=modbus"`
	State          string         `json:"state" jsonschema:"enum=discovered,enum=accepted,enum=ignored"`
	ConnStatus     string         `json:"conn_status" jsonschema:"enum=online,enum=offline,enum=unknown"`
	DisplayName    string         `json:"display_name"`
	Vendor         *string        `json:"vendor" jsonschema:"nullable"`
	Model          *string        `json:"model" jsonschema:"nullable"`
	Address        string         `json:"address"`
	PointCount     int            `json:"point_count"`
	DiscoveredAtMS int64          `json:"discovered_at_ms"`
	AcceptedAtMS   *int64         `json:"accepted_at_ms" jsonschema:"nullable"`
	ProtocolMeta   map[string]any `json:"protocol_meta"`
	NetworkID      string         `json:"network_id"`
}

type discoveredDetail struct {
	discoveredDevice
	Points []discoveredPoint `json:"points"`
}

type discoveredPoint struct {
	ID           string            `json:"id"`
	DeviceID     string            `json:"device_id"`
	DisplayName  string            `json:"display_name"`
	Description  *string           `json:"description" jsonschema:"nullable"`
	Units        *string           `json:"units" jsonschema:"nullable"`
	PointKind    string            `json:"point_kind" jsonschema:"enum=analog,enum=binary,enum=multistate"`
	Writable     bool              `json:"writable"`
	Binding      nodeBinding       `json:"binding"`
	ProtocolMeta map[string]any    `json:"protocol_meta"`
	StateLabels  map[string]string `json:"state_labels" jsonschema:"nullable"`
}

func (a *api) discoveredDeviceOf(ctx context.Context, d *ent.DiscoveredDevice) (discoveredDevice, error) {
	fields := a.graph.DiscoveredDevice()
	state, stateErr := fields.State(ctx, d)
	connection, connectionErr := fields.Connection(ctx, d)
	acceptedAt, acceptedErr := fields.AcceptedAt(ctx, d)
	moved, movedErr := fields.Moved(ctx, d)
	newPoints, err := fields.NewPointCount(ctx, d)
	shown := discoveredDevice{
		ID: d.Key, Protocol: lower(d.Protocol), State: lower(state), ConnStatus: lower(connection), DisplayName: d.Name,
		Address: d.Address, PointCount: d.PointCount, DiscoveredAtMS: d.DiscoveredAt.UnixMilli(), AcceptedAtMS: millisOrNil(acceptedAt),
		ProtocolMeta: map[string]any{"unit_id": d.Number, "firmware": d.Firmware}, NetworkID: discoveredNetworkID(d),
	}
	if d.Vendor != "" {
		shown.Vendor = &d.Vendor
	}
	if d.Model != "" {
		shown.Model = &d.Model
	}
	if d.Protocol == model.ProtocolBacnet {
		shown.ProtocolMeta = map[string]any{
			"device_instance": d.Number, "station": d.Station, "firmware": d.Firmware, "location": d.Location,
			"duplicate": d.Duplicate, "moved": moved, "new_point_count": newPoints, "error": d.Error,
		}
	}
	return shown, cmp.Or(stateErr, connectionErr, acceptedErr, movedErr, err)
}

func discoveredNetworkID(d *ent.DiscoveredDevice) string {
	return bacnetNetworkID(&model.BacnetSettings{Network: d.Network})
}

func discoveredPointOf(d *ent.DiscoveredDevice, p *model.DiscoveredPoint) discoveredPoint {
	shown := discoveredPoint{
		ID: p.Key(), DeviceID: d.Key, DisplayName: p.Name, Description: p.Description, Units: p.Unit,
		PointKind: lower(p.Kind()), Writable: p.Writable, ProtocolMeta: map[string]any{"commandable": p.Object.Commandable},
		Binding: nodeBinding{Protocol: lower(d.Protocol), Config: map[string]any{
			"device_instance": d.Number, "network_id": discoveredNetworkID(d),
			"object_type": strings.ReplaceAll(lower(p.Object.Type), "_", "-"), "object_instance": p.Object.Instance,
		}},
	}
	if len(p.Object.StateTexts) > 0 {
		shown.StateLabels = map[string]string{}
	}
	for i, text := range p.Object.StateTexts {
		value := strconv.Itoa(i + 1)
		if p.Object.Type.IsBinary() {
			value = strconv.FormatBool(i == 1)
		}
		shown.StateLabels[value] = text
	}
	return shown
}
