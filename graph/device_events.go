package graph

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/discovereddevice"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/discovery"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
)

type deviceEventResolver struct{ *core }

// DeviceEvent returns the resolvers of the type DeviceEvent.
func (r *Resolver) DeviceEvent() exec.DeviceEventResolver { return deviceEventResolver{r.core} }

func (r subscriptionResolver) DeviceChanged(
	ctx context.Context, keys []string, after *model.Cursor, opening *bool,
) (<-chan *model.DeviceEvent, error) {
	feed, err := r.services.Devices.Watch(ctx, keys, after, model.Or(opening, true))
	if err != nil {
		return nil, err
	}
	return forward(ctx, feed, func(item *journal.Item[devices.StatusEvent]) *model.DeviceEvent {
		e := item.Event
		shown := &model.DeviceEvent{
			Cursor: item.Cursor, Transition: e.Transition, Time: e.Time, DeviceID: e.DeviceID, Key: e.Key, Protocol: e.Protocol, Online: e.Online,
			DiscoveredID: e.DiscoveredID,
		}
		if e.Reason != "" {
			shown.Reason = &e.Reason
		}
		return shown
	})
}

func (r deviceEventResolver) Device(ctx context.Context, e *model.DeviceEvent) (*ent.Device, error) {
	if e.DeviceID == 0 {
		return nil, nil
	}
	return orNull(r.db.Device.Get(ctx, e.DeviceID))
}

func (r deviceEventResolver) Discovered(ctx context.Context, e *model.DeviceEvent) (*ent.DiscoveredDevice, error) {
	meant := discovereddevice.ID(e.DiscoveredID)
	if e.DiscoveredID == 0 {
		meant = discovereddevice.DeviceID(e.DeviceID)
	}
	return orNull(discovery.WithoutPoints(r.db.DiscoveredDevice.Query()).Where(meant).First(ctx))
}
