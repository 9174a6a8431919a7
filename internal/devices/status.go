package devices

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// AnnounceStatus tells the journal that a device which is not polled has gone online or offline.
func (s *Service) AnnounceStatus(ctx context.Context, tx *store.Tx, d *ent.Device) error {
	return statusEvents.Append(ctx, s.journal, tx, d.RealmID, StatusEvent{
		DeviceID: d.ID, Key: d.Key, Protocol: d.Protocol, Online: d.Online, Reason: model.Or(d.LastError, ""),
	})
}
