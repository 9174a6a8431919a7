package alarms

import (
	"cmp"
	"context"
	"path"
	"slices"
	"sync"
	"time"
	_ "time/tzdata" // A small image has no zones of its own.

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/internal/alarms/recur"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const defaultZone = "UTC"

// zones has the zones that have been loaded, as each takes some kilobytes.
var zones sync.Map

func loadZone(name string) (*time.Location, error) {
	if known, ok := zones.Load(name); ok {
		return known.(*time.Location), nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil || name == "" || name == "Local" || path.Clean(name) != name {
		return nil, errs.New(errs.Invalid, "%.60q is not an IANA time zone, such as Europe/Berlin", name)
	}
	zones.Store(name, zone)
	return zone, nil
}

// schedule is a rule's conditions: that of each window, and the one for all other times.
type schedule struct {
	base    *condition
	windows []scheduled
}

type scheduled struct {
	*recur.Window
	condition *condition
}

// scheduleOf takes a stored rule. Should a window no longer be readable, the rule's own bounds hold.
func scheduleOf(rule *ent.AlarmRule, zoneName string) schedule {
	base := boundsOf(rule)
	s := schedule{base: newCondition(rule, base)}
	if len(rule.Windows) == 0 {
		return s
	}
	zone, err := loadZone(zoneName)
	if err != nil {
		return s
	}
	for _, window := range rule.Windows {
		if times, err := recur.Parse(window.Rrule, window.Duration.Length(), zone); err == nil {
			s.windows = append(s.windows, scheduled{times, newCondition(rule, overlay(base, window.AlarmBounds))})
		}
	}
	return s
}

// at returns the condition in force at t, and the next time at which that may change, or zero.
func (s schedule) at(t time.Time) (inForce *condition, changes time.Time) {
	for _, window := range s.windows {
		running, next := window.At(t)
		if changes = earliest(changes, next); running {
			return window.condition, changes
		}
	}
	return s.base, changes
}

func (s schedule) conditions() []*condition {
	all := []*condition{s.base}
	for _, window := range s.windows {
		all = append(all, window.condition)
	}
	return all
}

func boundsOf(rule *ent.AlarmRule) model.AlarmBounds {
	return model.AlarmBounds{
		Limit: rule.Limit, OkMin: rule.OkMin, OkMax: rule.OkMax, MaxDelta: rule.MaxDelta,
		MinRate: rule.MinRate, MaxRate: rule.MaxRate, Offset: rule.Offset,
	}
}

func overlay(base, over model.AlarmBounds) model.AlarmBounds {
	return model.AlarmBounds{
		Limit: cmp.Or(over.Limit, base.Limit), OkMin: cmp.Or(over.OkMin, base.OkMin), OkMax: cmp.Or(over.OkMax, base.OkMax),
		MaxDelta: cmp.Or(over.MaxDelta, base.MaxDelta), Offset: cmp.Or(over.Offset, base.Offset),
		MinRate: cmp.Or(over.MinRate, base.MinRate), MaxRate: cmp.Or(over.MaxRate, base.MaxRate),
	}
}

// earliest and latest take the zero time for none.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || (!b.IsZero() && b.Before(a)) {
		return b
	}
	return a
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// zoneChanges has an entry, with the zone's name, for each call of SetTimeZone that changed a rule.
var zoneChanges = journal.JSONTopic[string]("alarm-zones")

// Few enough ids a statement for both databases.
const idBatch = 1000

// SetTimeZone gives all rules of some points a zone, within another area's transaction, which has
// authorised and audits the change. Their windows follow as of the transaction's time. It leaves
// out the rules of a template that names a zone.
func (s *Service) SetTimeZone(ctx context.Context, tx *store.Tx, pointIDs []int64, zone string) error {
	caller, err := access.Caller(ctx)
	if err != nil {
		return err
	}
	if _, err := loadZone(zone); err != nil {
		return err
	}
	changed := 0
	for some := range slices.Chunk(pointIDs, idBatch) {
		count, err := tx.AlarmRule.Update().Where(alarmrule.PointIDIn(some...), alarmrule.TimeZoneNEQ(zone), alarmrule.TimeZoneFixed(false)).
			SetTimeZone(zone).SetTimeZoneSince(tx.Now).Save(ctx)
		if err != nil {
			return err
		}
		changed += count
	}
	if changed == 0 {
		return nil
	}
	return zoneChanges.Append(ctx, s.journal, tx, caller.RealmID, zone)
}
