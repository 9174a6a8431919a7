package devices

import (
	"context"
	"maps"
	"math"
	"sync/atomic"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	// A value that holds steady is stored this often, so that history can tell it from a gap.
	heartbeat      = 15 * time.Minute
	maxReasonBytes = 1024
	// untrusted is the flags that a good reading takes away.
	untrusted = model.StatusDown | model.StatusFault | model.StatusStale
)

// running is a device that is being polled. As its gateway.Sink, it stores what has changed.
type running struct {
	service *Service
	device  *ent.Device
	// poller is nil if startErr is not.
	poller   gateway.Poller
	startErr error
	// superseded says that the settings have changed, so that what it still reports is dropped.
	superseded atomic.Bool

	// online mirrors what is stored, and is also read for the metrics.
	online atomic.Bool

	// These mirror what is stored. Calls from the gateway never overlap, so they need no lock.
	lastError string
	points    map[int64]*polledPoint
	failing   bool
}

type polledPoint struct {
	deadband float64
	fault    string
	writable bool
	// commandable says that it has a priority array in its device.
	commandable bool
	// flags are those that its device has set.
	flags model.Status
	// commanding counts the commands under way, which must see and show the device's exact value.
	commanding atomic.Int32
}

func newRunning(s *Service, d *ent.Device) *running {
	r := &running{service: s, device: d, lastError: model.Or(d.LastError, ""), points: map[int64]*polledPoint{}}
	r.online.Store(d.Online)
	for _, p := range d.Edges.Points {
		r.points[p.ID] = &polledPoint{
			deadband: p.Deadband, fault: model.Or(p.Fault, ""), writable: p.Writable,
			commandable: p.Bacnet != nil && p.Bacnet.Commandable, flags: p.DeviceFlags,
		}
	}
	return r
}

// Readings implements gateway.Sink.
func (r *running) Readings(ctx context.Context, readings []gateway.Reading) {
	ctx = access.SystemIn(ctx, r.device.RealmID)
	now := r.service.clock.Now()
	var news []gateway.Reading
	for _, reading := range readings {
		if reading.Fault = model.Clip(reading.Fault, maxReasonBytes); reading.Fault != "" {
			reading.Value = model.Value{}
		}
		if r.isNews(ctx, now, reading) {
			news = append(news, reading)
		}
	}
	if len(news) == 0 && r.online.Load() && !r.failing {
		return
	}
	r.commit(ctx, len(news), func(ctx context.Context, edit *telemetry.Edit) error {
		for _, reading := range news {
			if err := r.storeReading(ctx, edit, reading); err != nil {
				return err
			}
		}
		return r.storeStatus(ctx, edit, "")
	})
}

// isNews compares a reading with what is stored, so one that could not be stored is news again.
func (r *running) isNews(ctx context.Context, now time.Time, reading gateway.Reading) bool {
	p := r.points[reading.PointID]
	stored, err := r.service.points.State(ctx, reading.PointID)
	if p == nil || err != nil {
		return false
	}
	switch {
	case stored.Status&untrusted != statusOf(reading), reading.Fault != p.fault, now.Sub(stored.Time) >= heartbeat:
		return true
	case deviceFlagsOf(reading) != p.flags, stored.Status&p.flags != p.flags:
		return true
	case stored.Value == reading.Value:
		return false
	case p.deadband == 0 || p.commanding.Load() > 0 || stored.Value.Type() != model.TypeNumber || reading.Value.Type() != model.TypeNumber:
		return true
	}
	from, _ := stored.Value.AsFloat()
	to, _ := reading.Value.AsFloat()
	const floatNoise = 1e-9 // So that a step of just the deadband counts the same at every value.
	return math.Abs(to-from) > p.deadband*(1+floatNoise) || r.service.alarms.Crosses(reading.PointID, stored.Value, reading.Value)
}

func statusOf(reading gateway.Reading) model.Status {
	if reading.Fault != "" {
		return model.StatusFault
	}
	return 0
}

func (r *running) storeReading(ctx context.Context, edit *telemetry.Edit, reading gateway.Reading) error {
	was, _ := edit.State(reading.PointID)
	p := r.points[reading.PointID]
	if p.mayHaveLostCommand(was, reading.Value) {
		edit.Tx.AfterCommit(func() { r.service.onLost(r.device.RealmID, reading.PointID, was.Value) })
	}
	flags := deviceFlagsOf(reading)
	ended, err := p.storeFlags(ctx, edit.Tx, reading.PointID, flags)
	if err != nil {
		return err
	}
	edit.SetValue(reading.PointID, reading.Value, statusOf(reading)|flags, untrusted|ended)
	if reading.Fault == p.fault {
		return nil
	}
	edit.Tx.AfterCommit(func() { p.fault = reading.Fault })
	update := edit.Tx.Point.Update().Where(point.ID(reading.PointID))
	if reading.Fault == "" {
		return update.ClearFault().Exec(ctx)
	}
	return update.SetFault(reading.Fault).Exec(ctx)
}

func (p *polledPoint) mayHaveLostCommand(was telemetry.State, value model.Value) bool {
	returned := was.Status.HasAny(model.StatusDown | model.StatusStale)
	switch {
	case !p.writable:
		return false
	case p.commandable: // A look at its array will tell. A restart may have been too short to be noticed.
		return returned || (was.Value != value && p.commanding.Load() == 0)
	default:
		return returned && !was.Value.IsNull() && was.Value != value && p.commanding.Load() == 0
	}
}

// Down implements gateway.Sink.
func (r *running) Down(ctx context.Context, reason string) {
	ctx = access.SystemIn(ctx, r.device.RealmID)
	if reason = model.Clip(reason, maxReasonBytes); reason == "" {
		reason = "the device does not answer"
	}
	if reason == r.lastError && !r.failing && r.allDown(ctx) {
		return
	}
	r.commit(ctx, len(r.points), func(ctx context.Context, edit *telemetry.Edit) error {
		for _, p := range r.device.Edges.Points {
			edit.SetStatus(p.ID, model.StatusDown, model.StatusStale)
		}
		return r.storeStatus(ctx, edit, reason)
	})
}

func (r *running) allDown(ctx context.Context) bool {
	for id := range r.points {
		if state, err := r.service.points.State(ctx, id); err != nil || !state.Status.HasAny(model.StatusDown) {
			return false
		}
	}
	return true
}

// storeStatus stores that the device is down for a reason, or online if there is none.
func (r *running) storeStatus(ctx context.Context, edit *telemetry.Edit, reason string) error {
	online, tx := reason == "", edit.Tx
	if online == r.online.Load() && reason == r.lastError {
		return nil
	}
	tx.AfterCommit(func() {
		r.online.Store(online)
		r.lastError = reason
	})
	update := tx.Device.UpdateOneID(r.device.ID).SetOnline(online)
	if online {
		update.ClearLastError()
	} else {
		update.SetLastError(reason)
	}
	updated, err := update.Save(ctx)
	if err != nil || (!online && r.lastError != "") { // It was down already, for another reason.
		return err
	}
	return r.service.AnnounceStatus(ctx, tx, updated)
}

func (r *running) commit(ctx context.Context, samples int, apply func(context.Context, *telemetry.Edit) error) {
	err := r.service.points.Commit(store.Aside(ctx), telemetry.Job{Samples: samples, Apply: func(ctx context.Context, edit *telemetry.Edit) error {
		if r.superseded.Load() {
			return nil
		}
		return apply(ctx, edit)
	}})
	if err != nil && !r.failing {
		r.service.log.Error("cannot store what a device reported", "device", r.device.Key, "error", err)
	}
	if failing := err != nil; failing != r.failing {
		r.failing = failing
		r.service.points.SetUnstored(maps.Keys(r.points), failing)
	}
}

// markUnread flags the values that no running gateway has confirmed yet.
func markUnread(edit *telemetry.Edit, points []*ent.Point) {
	for _, p := range points {
		if state, _ := edit.State(p.ID); !state.Value.IsNull() && !state.Status.HasAny(model.StatusDown) {
			edit.SetStatus(p.ID, model.StatusStale, model.StatusDisabled)
		} else {
			edit.SetStatus(p.ID, 0, model.StatusDisabled)
		}
	}
}

func onlyIDs(q *ent.PointQuery) { q.Select(point.FieldID, point.FieldDeviceID) }
