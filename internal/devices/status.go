package devices

import (
	"context"
	"iter"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const maxWatchedKeys = 10_000

// StatusEvent says that a device has started or stopped answering, or what discovery has to tell
// of one. It is stored in the journal, so its JSON tags are part of the stored format.
type StatusEvent struct {
	DeviceID int64          `json:"device"`
	Key      string         `json:"key"`
	Protocol model.Protocol `json:"protocol"`
	Online   bool           `json:"online"`
	Reason   string         `json:"reason,omitempty"`
	// Entries of earlier releases lack these two.
	Transition model.DeviceTransition `json:"transition,omitempty"`
	Time       *time.Time             `json:"time,omitempty"`
	// In discovery's events Key is that of the discovered device, and DeviceKey that of the device, if any.
	DiscoveredID int64  `json:"discovered,omitempty"`
	DeviceKey    string `json:"deviceKey,omitempty"`
}

// OfDiscovery reports whether the event is discovery's, and so does not say that a device is up or down.
func (e StatusEvent) OfDiscovery() bool { return e.DiscoveredID != 0 }

// StatusChanges is the journal's topic for devices that stop or start answering, or are discovered.
var StatusChanges = journal.JSONTopic[StatusEvent]("device-status")

func statusEventOf(d *ent.Device, transition model.DeviceTransition, at *time.Time) StatusEvent {
	return StatusEvent{
		DeviceID: d.ID, Key: d.Key, Protocol: d.Protocol, Online: d.Online, Reason: model.Or(d.LastError, ""), Transition: transition, Time: at,
	}
}

// AnnounceStatus tells the journal and the alarms that a device has just come online, gone offline or been retired.
func (s *Service) AnnounceStatus(ctx context.Context, tx *store.Tx, d *ent.Device) error {
	return s.AnnounceStatusSince(ctx, tx, d, tx.Now)
}

// AnnounceStatusSince is AnnounceStatus for what came about earlier, such as a silence that grew too long.
func (s *Service) AnnounceStatusSince(ctx context.Context, tx *store.Tx, d *ent.Device, since time.Time) (err error) {
	e := statusEventOf(d, model.DeviceConnected, new(since.UTC()))
	wasDown := false
	switch {
	case d.RetiredAt != nil:
		e.Transition = model.DeviceRetired
	case d.Online:
		if wasDown, err = s.alarms.DeviceUp(ctx, tx, d); wasDown {
			e.Transition = model.DeviceRecovered
		}
	default:
		e.Transition, err = model.DeviceWentDown, s.alarms.DeviceDown(ctx, tx, d, e.Reason, since)
	}
	if err != nil {
		return err
	}
	return StatusChanges.Append(ctx, s.journal, tx, d.RealmID, e)
}

// Watch opens a stream of the transitions of the devices with some keys, or of all if keys is nil.
// It has those that the caller may read: of the devices, of discovery, or both.
func (s *Service) Watch(ctx context.Context, keys []string, after *model.Cursor, opening bool) (journal.Feed[StatusEvent], error) {
	_, devicesErr := access.Require(ctx, access.DevicesRead)
	_, discoveryErr := access.Require(ctx, access.DiscoveryRead)
	if devicesErr != nil && discoveryErr != nil {
		return nil, devicesErr
	}
	if len(keys) > maxWatchedKeys {
		return nil, errs.New(errs.LimitExceeded, "%d keys are given, and the limit is %d", len(keys), maxWatchedKeys)
	}
	for i, key := range keys {
		if err := model.CheckName("the key", key, maxKeyBytes); err != nil {
			return nil, errs.In(err, "keys[%d]", i)
		}
	}
	sorted := slices.Sorted(slices.Values(keys))
	wanted := func(key string) bool {
		_, listed := slices.BinarySearch(sorted, key)
		return listed || keys == nil
	}
	source := journal.Source[StatusEvent, StatusEvent]{
		Topic: StatusChanges,
		Events: func(e StatusEvent) iter.Seq2[int, StatusEvent] {
			return func(yield func(int, StatusEvent) bool) {
				allowed := devicesErr == nil
				if e.OfDiscovery() {
					allowed = discoveryErr == nil
				}
				if allowed && (wanted(e.Key) || wanted(e.DeviceKey)) {
					yield(0, e.withTransition())
				}
			}
		},
	}
	if opening && devicesErr == nil {
		source.Present = func(ctx context.Context) ([]StatusEvent, int64, error) { return s.present(ctx, wanted) }
	}
	stream, err := journal.Subscribe(ctx, s.journal, source, after)
	if err != nil {
		return nil, err
	}
	return stream, nil
}

func (e StatusEvent) withTransition() StatusEvent {
	switch {
	case e.Transition != "":
	case e.Online:
		e.Transition = model.DeviceRecovered
	default:
		e.Transition = model.DeviceWentDown
	}
	return e
}

// present returns the state of the devices in service, and the journal entry as of which it holds.
func (s *Service) present(ctx context.Context, wanted func(key string) bool) (found []StatusEvent, seq int64, err error) {
	err = s.store.Snapshot(ctx, func(ctx context.Context) error {
		if seq, err = s.journal.StoredHead(ctx); err != nil {
			return err
		}
		all, err := s.store.Device.Query().Where(device.RetiredAtIsNil()).Order(device.ByKey()).
			Select(device.FieldKey, device.FieldProtocol, device.FieldOnline, device.FieldLastError).All(ctx)
		for _, d := range all {
			if wanted(d.Key) {
				found = append(found, statusEventOf(d, model.DevicePresent, nil))
			}
		}
		return err
	})
	return found, seq, err
}
