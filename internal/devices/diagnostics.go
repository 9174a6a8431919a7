package devices

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
)

const maxLinks = 1000

// diagnosed is a running device with its counts.
type diagnosed struct {
	device *ent.Device
	online bool
	gateway.DeviceDiagnostics
}

// link is a link with its counts.
type link struct {
	protocol model.Protocol
	gateway.LinkDiagnostics
}

// diagnose returns the running devices of a realm, or of all for 0.
func (s *Service) diagnose(realmID int64) (all []diagnosed) {
	pollers := map[*running]gateway.DeviceDiagnoser{}
	s.mu.Lock()
	for _, r := range s.running {
		if poller, ok := r.poller.(gateway.DeviceDiagnoser); ok && r.startErr == nil && (realmID == 0 || r.device.RealmID == realmID) {
			pollers[r] = poller
		}
	}
	s.mu.Unlock()
	for r, poller := range pollers {
		all = append(all, diagnosed{r.device, r.online.Load(), poller.Diagnostics()})
	}
	slices.SortFunc(all, func(a, b diagnosed) int { return cmp.Compare(a.device.ID, b.device.ID) })
	return all
}

// links returns those of all realms, by name.
func (s *Service) links() (all []link) {
	for protocol, driver := range s.drivers {
		if diagnoser, ok := driver.(gateway.LinkDiagnoser); ok {
			for _, counts := range diagnoser.Links() {
				all = append(all, link{protocol, counts})
			}
		}
	}
	slices.SortFunc(all, func(a, b link) int { return cmp.Compare(a.Name, b.Name) })
	return all
}

// Diagnostics is a realm's view of its devices, by their ids, and of their links.
type Diagnostics struct {
	Devices map[int64]*model.DeviceDiagnostics
	Links   []*model.LinkDiagnostics
}

// Diagnose returns what the gateways have counted for the caller's realm. Links are shared between
// realms, so outside master a link shows only the sum of the realm's own devices.
func (s *Service) Diagnose(ctx context.Context) (Diagnostics, error) {
	caller, err := access.Require(ctx, access.DevicesRead)
	if err != nil {
		return Diagnostics{}, err
	}
	view, byLink := Diagnostics{Devices: map[int64]*model.DeviceDiagnostics{}, Links: []*model.LinkDiagnostics{}}, map[string][]diagnosed{}
	for _, d := range s.diagnose(caller.RealmID) {
		byLink[d.Link] = append(byLink[d.Link], d)
		view.Devices[d.device.ID] = &model.DeviceDiagnostics{
			Traffic: showTraffic(d.Traffic), Polls: float64(d.Polls), MissedCycles: float64(d.MissedCycles), NextRetry: model.TimeOrNil(d.NextRetry),
		}
	}
	for _, l := range s.links() {
		own, waiting := byLink[l.Name], &l.Waiting
		if caller.Realm != access.MasterRealm {
			l, waiting = l.shareOf(own), nil
		}
		shown := &model.LinkDiagnostics{
			Name: l.Name, Protocol: l.protocol, Connected: l.Connected, Devices: l.Devices, Waiting: waiting,
			NextRetry: model.TimeOrNil(l.NextRetry), Traffic: showTraffic(l.Traffic),
		}
		for _, d := range own {
			view.Devices[d.device.ID].Link = shown
		}
		if (len(own) > 0 || caller.Realm == access.MasterRealm) && len(view.Links) < maxLinks {
			view.Links = append(view.Links, shown)
		}
	}
	return view, nil
}

// shareOf returns the link as if it had only some of its devices.
func (l link) shareOf(devices []diagnosed) link {
	share := link{l.protocol, gateway.LinkDiagnostics{Name: l.Name, Connected: l.Connected, Devices: len(devices)}}
	for _, d := range devices {
		share.Requests += d.Requests
		share.Replies += d.Replies
		share.Timeouts += d.Timeouts
		share.Exceptions += d.Exceptions
		share.Malformed += d.Malformed
		share.ConnectionErrors += d.ConnectionErrors
		share.TotalLatency += d.TotalLatency
		share.MaxLatency = max(share.MaxLatency, d.MaxLatency)
		if d.LastReplyAt.After(share.LastReplyAt) {
			share.LastReplyAt, share.LastLatency = d.LastReplyAt, d.LastLatency
		}
		if d.LastErrorAt.After(share.LastErrorAt) {
			share.LastErrorAt, share.LastError = d.LastErrorAt, d.LastError
		}
		if !d.NextRetry.IsZero() && (share.NextRetry.IsZero() || d.NextRetry.Before(share.NextRetry)) {
			share.NextRetry = d.NextRetry
		}
	}
	return share
}

func showTraffic(t gateway.Traffic) *model.FieldTraffic {
	shown := &model.FieldTraffic{
		Requests: float64(t.Requests), Replies: float64(t.Replies), Timeouts: float64(t.Timeouts), Exceptions: float64(t.Exceptions),
		Dropped: float64(t.Malformed), ConnectionErrors: float64(t.ConnectionErrors),
		LastErrorAt: model.TimeOrNil(t.LastErrorAt), LastReplyAt: model.TimeOrNil(t.LastReplyAt),
	}
	if t.LastError != "" {
		shown.LastError = new(model.Clip(t.LastError, maxReasonBytes))
	}
	if t.Replies > 0 {
		shown.LastLatencyMs, shown.MeanLatencyMs, shown.MaxLatencyMs = inMillis(t.LastLatency), inMillis(t.MeanLatency()), inMillis(t.MaxLatency)
	}
	return shown
}

func inMillis(d time.Duration) *float64 { return new(float64(d) / float64(time.Millisecond)) }
