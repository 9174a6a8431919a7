package sensors

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/predicate"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

// Ingest stores a report, all or nothing, and returns once it is on disk.
//
// A rule cannot be created inside a commit of samples. So a report whose sensors are owed a default
// rule takes two commits: the first checks it and creates the sensors, then the rules are made, and
// the second stores the readings. A crash in between leaves a sensor that has never had a reading,
// and by that the next report knows that the rule is still owed.
func (s *Service) Ingest(ctx context.Context, input model.IngestInput) (*model.IngestResult, error) {
	sender, err := access.Sender(ctx)
	if err != nil {
		return nil, err
	}
	ctx = access.Trust(ctx, sender)
	named, err := addressOf(input, sender)
	if err != nil {
		return nil, err
	}
	ruled := map[string]bool{}
	for {
		r := &report{service: s, sender: sender, input: input, address: named, ruled: ruled}
		if err := s.points.Commit(ctx, telemetry.Job{Samples: len(input.Measurements), Apply: r.apply}); err != nil {
			return nil, err
		}
		if r.refusal != nil {
			return nil, r.refusal
		}
		if len(r.owedRules) == 0 {
			return &r.result, nil
		}
		for _, rule := range r.owedRules {
			if _, err := s.alarms.EnsureRule(ctx, rule); err != nil {
				return nil, err
			}
			ruled[rule.PointKey] = true
		}
	}
}

// address is how a report names its device.
type address struct {
	by, value string
	selects   predicate.Device
}

const byEUI = "EUI"

func addressOf(input model.IngestInput, sender *access.Principal) (address, error) {
	var given []address
	if input.DeviceKey != nil {
		given = append(given, address{"key", *input.DeviceKey, device.Key(*input.DeviceKey)})
	}
	if input.LocalID != nil {
		given = append(given, address{"local id", *input.LocalID, device.LocalID(*input.LocalID)})
	}
	if input.DevEui != nil {
		eui, err := parseEUI(*input.DevEui)
		if err != nil {
			return address{}, err
		}
		given = append(given, address{byEUI, eui, device.DevEui(eui)})
	}
	switch {
	case len(given) == 1:
		return given[0], model.CheckText("the device's "+given[0].by, given[0].value, maxKeyBytes)
	case len(given) == 0 && sender.DeviceID != 0:
		return address{"name", sender.Name, device.ID(sender.DeviceID)}, nil
	default:
		return address{}, errs.New(errs.Invalid, "name the device by one of deviceKey, localId and devEui")
	}
}

// report is one commit's work on a call of Ingest.
type report struct {
	service *Service
	sender  *access.Principal
	input   model.IngestInput
	address address
	// ruled has the keys of the sensors that have been given their default rule.
	ruled map[string]bool

	// Unless the commit fails, one of these is the outcome.
	refusal   error
	owedRules []model.AlarmRuleInput
	result    model.IngestResult
}

// apply keeps a refusal to itself, since an error would fail the other jobs of the commit. Every
// refusal comes before the first change.
func (r *report) apply(ctx context.Context, edit *telemetry.Edit) error {
	tx := edit.Tx
	d, err := r.findDevice(ctx, tx)
	if d == nil {
		return err
	}
	accepted, err := boundsOf(ctx, tx.Client, d.RealmID)
	if err != nil {
		return err
	}
	existing, err := sensorsOf(ctx, tx, d)
	if err != nil {
		return err
	}
	p := newPlan(edit, d, existing, accepted)
	if r.refusal = p.check(r.input); r.refusal != nil {
		return nil
	}
	created, err := edit.Create(ctx, d.RealmID, p.builders())
	if errs.CodeOf(err) == errs.LimitExceeded { // The realm is full, and nothing was created.
		r.refusal = err
		return nil
	}
	if err != nil {
		return err
	}
	for _, point := range created {
		p.sensors[point.Key] = point
		if err := audit.Record(ctx, tx, audit.Action{Verb: "create", Type: "sensor", Resource: point.Key}); err != nil {
			return err
		}
	}
	if r.owedRules, err = r.findOwedRules(ctx, p); err != nil || len(r.owedRules) > 0 {
		return err
	}
	return r.store(ctx, p, existing)
}

// findDevice returns nil if the report has had its outcome already.
func (r *report) findDevice(ctx context.Context, tx *store.Tx) (*ent.Device, error) {
	query := tx.Device.Query().Where(inService, r.address.selects).Limit(2)
	if r.sender.DeviceID != 0 {
		query.Where(device.ID(r.sender.DeviceID))
	}
	switch found, err := query.All(ctx); {
	case err != nil:
		return nil, err
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		r.refusal = errs.New(errs.Conflict, "devices at several sites have the local id %q; use the device's own token", r.address.value)
	case r.sender.DeviceID != 0:
		r.refusal = errs.New(errs.Forbidden, "the token is not that of a device with the %s %q", r.address.by, r.address.value).
			Because(errs.DeviceNotInToken)
	case r.address.by == byEUI:
		r.result.Unassigned = true
		return nil, noteUnassigned(ctx, tx, r.address.value, model.Or(r.input.NetworkName, ""))
	default:
		r.refusal = noDevice(r.address.by, r.address.value)
	}
	return nil, nil
}

func (r *report) findOwedRules(ctx context.Context, p *plan) (owed []model.AlarmRuleInput, err error) {
	var site *ent.Asset
	for _, reported := range p.reported {
		point := p.sensors[reported.PointKey]
		if state, _ := p.edit.State(point.ID); !state.Time().IsZero() || r.ruled[point.Key] {
			continue
		}
		if site == nil {
			if site, err = p.edit.Tx.Asset.Get(ctx, *p.device.SiteID); err != nil {
				return nil, err
			}
		}
		if rule, has := defaultRule(site, point); has {
			owed = append(owed, rule)
		}
	}
	return owed, nil
}

// store records the readings, and that the device was heard. Of its sensors, only those that it had
// before can have been down.
func (r *report) store(ctx context.Context, p *plan, had []*ent.Point) (err error) {
	readings := make([]telemetry.Reading, len(p.readings))
	for i, reading := range p.readings {
		readings[i] = telemetry.Reading{PointID: p.sensors[reading.key].ID, Value: reading.value, Time: reading.time}
	}
	options := telemetry.RecordOptions{KeepFirst: true, Clear: model.StatusDown | model.StatusStale}
	if r.result.RecordResult, err = p.edit.Record(ctx, readings, options); err != nil {
		return err
	}
	r.result.Duplicates += len(r.input.Measurements) - len(readings) - len(p.skipped)
	r.result.Skipped = p.skipped
	for _, reported := range p.reported {
		reported.PointID = p.sensors[reported.PointKey].ID
		r.result.Sensors = append(r.result.Sensors, reported)
	}
	if !model.Or(r.input.Online, true) {
		now := p.edit.Tx.Now
		return r.service.goOffline(ctx, p.edit, p.device, p.device.Update().SetLastSeenAt(now), "it has said that it goes offline", now)
	}
	return r.service.hear(ctx, p.edit, p.device, had)
}
