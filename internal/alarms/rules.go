package alarms

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/ent/alarmrule"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const (
	maxRulesPerPoint = 32
	// maxComparers bounds the rules that compare with one point, since each of its samples steps them all.
	maxComparers = 256
)

// CreateRule creates a rule, and applies it to the point's present state. Like every change to a
// rule it waits for the engine, so it must not be called from inside a transaction or a job.
func (s *Service) CreateRule(ctx context.Context, input model.AlarmRuleInput) (*ent.AlarmRule, error) {
	ctx, _, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return nil, err
	}
	return s.createRule(ctx, input, false)
}

var errRuleExists = errors.New("the point has a rule of that kind")

// EnsureRule is CreateRule, unless the point has a rule of that kind: then it returns the oldest,
// as it is, and writes nothing. A default rule can so be asked for again after a crash, or twice at once.
func (s *Service) EnsureRule(ctx context.Context, input model.AlarmRuleInput) (*ent.AlarmRule, error) {
	ctx, _, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return nil, err
	}
	for {
		watched, err := telemetry.FindPoint(ctx, s.store.Client, input.PointKey)
		if err != nil {
			return nil, err
		}
		found, err := s.store.AlarmRule.Query().Where(alarmrule.PointID(watched.ID), alarmrule.KindEQ(input.Kind)).
			Order(alarmrule.ByID()).First(ctx)
		if !ent.IsNotFound(err) {
			return found, err
		}
		if created, err := s.createRule(ctx, input, true); !errors.Is(err, errRuleExists) {
			return created, err
		}
	}
}

func (s *Service) createRule(ctx context.Context, input model.AlarmRuleInput, onlyOfItsKind bool) (*ent.AlarmRule, error) {
	if err := cmp.Or(model.CheckEnum(input.Kind), checkInput(input.AlarmRuleUpdate)); err != nil {
		return nil, err
	}
	return s.changeRule(ctx, "create", input, func(ctx context.Context, tx *store.Tx) (*ent.AlarmRule, error) {
		watched, err := telemetry.FindPoint(ctx, tx.Client, input.PointKey)
		if err != nil {
			return nil, err
		}
		others, err := tx.AlarmRule.Query().Where(alarmrule.PointID(watched.ID)).Select(alarmrule.FieldKind).All(ctx)
		switch {
		case err != nil:
			return nil, err
		case onlyOfItsKind && slices.ContainsFunc(others, func(other *ent.AlarmRule) bool { return other.Kind == input.Kind }):
			return nil, errRuleExists
		case len(others) >= maxRulesPerPoint:
			return nil, errs.New(errs.LimitExceeded, "the point %q has its limit of %d alarm rules", watched.Key, maxRulesPerPoint)
		}
		if input.Kind != model.Stale {
			if err := s.needNumbers(ctx, tx, watched); err != nil {
				return nil, err
			}
		}
		zone, err := siteZone(ctx, tx, watched)
		if err != nil {
			return nil, err
		}
		draft := &ent.AlarmRule{
			PointID: watched.ID, Kind: input.Kind,
			Severity: model.SeverityWarning, Enabled: true, TimeZone: zone, Windows: []*model.AlarmWindow{},
		}
		if err := s.revise(ctx, tx, draft, input.AlarmRuleUpdate); err != nil {
			return nil, err
		}
		create := tx.AlarmRule.Create().SetPointID(draft.PointID).SetKind(draft.Kind)
		created, err := withSettings(create, draft).Save(ctx)
		if err != nil {
			return nil, err
		}
		return s.enforce(ctx, tx, created.ID)
	})
}

// siteZone returns the time zone of the site at which a point's device is, if it is at one.
func siteZone(ctx context.Context, tx *store.Tx, p *ent.Point) (string, error) {
	if p.DeviceID == nil {
		return defaultZone, nil
	}
	site, err := tx.Device.Query().Where(device.ID(*p.DeviceID)).QuerySite().Only(ctx)
	if err != nil {
		return defaultZone, ent.MaskNotFound(err)
	}
	return site.TimeZone, nil
}

// UpdateRule changes a rule. Its alarm and its running delay stay, unless the change ends them.
func (s *Service) UpdateRule(ctx context.Context, id int64, input model.AlarmRuleUpdate) (*ent.AlarmRule, error) {
	ctx, _, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return nil, err
	}
	if err := checkInput(input); err != nil {
		return nil, err
	}
	return s.changeRule(ctx, "update", input, func(ctx context.Context, tx *store.Tx) (*ent.AlarmRule, error) {
		draft, err := findRule(ctx, tx, id)
		if err != nil {
			return nil, err
		}
		if err := s.revise(ctx, tx, draft, input); err != nil {
			return nil, err
		}
		update := tx.AlarmRule.UpdateOneID(id).ClearTimeZoneSince()
		for column, bound := range map[string]*float64{
			alarmrule.FieldOkMin: draft.OkMin, alarmrule.FieldOkMax: draft.OkMax,
			alarmrule.FieldMinRate: draft.MinRate, alarmrule.FieldMaxRate: draft.MaxRate,
		} {
			if bound == nil {
				err = errors.Join(err, update.Mutation().ClearField(column))
			}
		}
		if err := errors.Join(err, withSettings(update, draft).Exec(ctx)); err != nil {
			return nil, err
		}
		return s.enforce(ctx, tx, id)
	})
}

// revise changes a rule in memory, and checks what comes of it.
func (s *Service) revise(ctx context.Context, tx *store.Tx, draft *ent.AlarmRule, input model.AlarmRuleUpdate) error {
	apply(draft, input)
	if input.OtherPointKey == nil {
		return checkRule(draft)
	}
	other, err := telemetry.FindPoint(ctx, tx.Client, *input.OtherPointKey)
	if err != nil {
		return errs.In(err, "otherPointKey")
	}
	if other.ID == draft.PointID {
		return errs.New(errs.Invalid, "a point cannot be compared with itself")
	}
	draft.OtherPointID = &other.ID
	if err := checkRule(draft); err != nil {
		return err
	}
	comparers, err := tx.AlarmRule.Query().Where(alarmrule.OtherPointID(other.ID), alarmrule.IDNEQ(draft.ID)).Count(ctx)
	if err != nil {
		return err
	}
	if comparers >= maxComparers {
		return errs.New(errs.LimitExceeded, "the point %q has its limit of %d rules that compare with it", other.Key, maxComparers)
	}
	return s.needNumbers(ctx, tx, other)
}

// withSettings gives a builder the settings that a rule has.
func withSettings[B interface{ Mutation() *ent.AlarmRuleMutation }](builder B, rule *ent.AlarmRule) B {
	m := builder.Mutation()
	setGiven(m.SetLimit, rule.Limit)
	setGiven(m.SetOkMin, rule.OkMin)
	setGiven(m.SetOkMax, rule.OkMax)
	setGiven(m.SetMaxDelta, rule.MaxDelta)
	setGiven(m.SetInterval, rule.Interval)
	setGiven(m.SetMinRate, rule.MinRate)
	setGiven(m.SetMaxRate, rule.MaxRate)
	setGiven(m.SetTimeout, rule.Timeout)
	setGiven(m.SetOtherPointID, rule.OtherPointID)
	setGiven(m.SetOffset, rule.Offset)
	setGiven(m.SetMessage, rule.Message)
	m.SetWindows(rule.Windows)
	m.SetTimeZone(rule.TimeZone)
	m.SetDeadband(rule.Deadband)
	m.SetOnDelay(rule.OnDelay)
	m.SetOffDelay(rule.OffDelay)
	m.SetSeverity(rule.Severity)
	m.SetEnabled(rule.Enabled)
	return builder
}

func setGiven[T any](set func(T), value *T) {
	if value != nil {
		set(*value)
	}
}

// DeleteRule deletes a rule. Its alarm clears, and stands until it is acknowledged.
func (s *Service) DeleteRule(ctx context.Context, id int64) error {
	ctx, _, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return err
	}
	_, err = s.changeRule(ctx, "delete", nil, func(ctx context.Context, tx *store.Tx) (*ent.AlarmRule, error) {
		rule, err := findRule(ctx, tx, id)
		if err != nil {
			return nil, err
		}
		rule.Enabled = false
		s.restart(tx, rule)
		if err := s.storeEffects(ctx, tx); err != nil {
			return nil, err
		}
		return rule, tx.AlarmRule.DeleteOne(rule).Exec(ctx)
	})
	return err
}

// changeRule makes a change with the engine at the very end of the journal. It thus falls between
// two entries, and the same way after a restart.
func (s *Service) changeRule(
	ctx context.Context, verb string, details any, change func(context.Context, *store.Tx) (*ent.AlarmRule, error),
) (rule *ent.AlarmRule, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for rule == nil {
		if err := s.catchUp(access.System(ctx)); err != nil {
			return nil, err
		}
		err := s.write(ctx, func(ctx context.Context, tx *store.Tx) error {
			if done, err := s.consume(ctx, s.journal.Head(), tx.Now); err != nil || !done {
				return err // A flood has come meanwhile, and goes first.
			}
			if s.engine.effects.urgent() { // Else a change that is refused costs no reload.
				if err := s.storeEffects(ctx, tx); err != nil {
					return err
				}
			}
			if rule, err = change(ctx, tx); err != nil {
				return err
			}
			// An entry with no events still moves the stored position, which makes other nodes reload.
			if err := events.Append(ctx, s.journal, tx, rule.RealmID, []Event{}); err != nil {
				return err
			}
			s.read.Seq = s.journal.Appended(tx)
			return audit.Record(ctx, tx, audit.Action{
				Verb: verb, Type: "alarm_rule", Resource: strconv.FormatInt(rule.ID, 10), Details: details,
			})
		})
		if err != nil {
			return nil, err
		}
	}
	return rule, nil
}

// enforce puts a rule in force as it has been stored.
func (s *Service) enforce(ctx context.Context, tx *store.Tx, id int64) (*ent.AlarmRule, error) {
	rule, err := findRule(ctx, tx, id)
	if err == nil {
		s.restart(tx, rule)
	}
	return rule, err
}

// restart puts a rule's new settings in force, with the state that it had.
func (s *Service) restart(tx *store.Tx, rule *ent.AlarmRule) {
	s.stale = true // Until the commit.
	old := cmp.Or(s.engine.remove(rule.PointID, rule.ID), &monitor{})
	old.Zone, old.WindowsAt = rule.TimeZone, tx.Now
	m := newMonitor(rule, old.active, old.memory)
	if !rule.Enabled {
		if m.Overdue && !m.polled {
			s.engine.effects.freshness[rule.PointID] = struct{}{}
		}
		s.engine.stop(m, tx.Now)
		return
	}
	if m.pending != nil && judgesValue(rule.Kind) && !m.wouldFlip(m.condition.zoneOfValue(m.pending.value)) {
		m.pending = nil
	}
	s.engine.add(m)
	s.engine.effects.changed[m] = struct{}{}
	edit := s.points.Edit(tx)
	own, _ := edit.State(rule.PointID)
	if other, compares := edit.State(m.otherID()); compares {
		s.engine.observe(m, tx.Now, &own, &other, false)
	} else {
		s.engine.observe(m, tx.Now, &own, nil, false)
	}
	s.engine.advance(tx.Now)
}

// withPoints loads what a monitor must know of its points.
func withPoints(rules *ent.AlarmRuleQuery) *ent.AlarmRuleQuery {
	return rules.WithOtherPoint(func(q *ent.PointQuery) { q.Select(point.FieldKey) }).WithPoint(func(q *ent.PointQuery) {
		q.WithDevice(func(q *ent.DeviceQuery) { q.Select(device.FieldPollEvery) }).Select(point.FieldKey, point.FieldDeviceID)
	})
}

func findRule(ctx context.Context, tx *store.Tx, id int64) (*ent.AlarmRule, error) {
	rule, err := withPoints(tx.AlarmRule.Query()).Where(alarmrule.ID(id)).Only(ctx)
	return rule, store.OrNotFound(err, "there is no alarm rule with the id %d", id)
}

func (s *Service) needNumbers(ctx context.Context, tx *store.Tx, p *ent.Point) error {
	if valueType := model.Or(p.ValueType, model.TypeNumber); valueType != model.TypeNumber {
		return errs.New(errs.Invalid, "a limit needs a point of the type %s, and %q is a %s", model.TypeNumber, p.Key, valueType)
	}
	// A first value that was text would otherwise leave the rule blind for ever.
	return s.points.Edit(tx).Declare(ctx, p.ID, model.TypeNumber)
}

// States returns where each of some rules stands.
func (s *Service) States(ctx context.Context, ruleIDs []int64) (map[int64]model.AlarmRuleState, error) {
	states := make(map[int64]model.AlarmRuleState, len(ruleIDs))
	for _, id := range ruleIDs {
		states[id] = model.RuleOK
	}
	return states, s.store.Snapshot(ctx, func(ctx context.Context) error {
		delayed, delayedErr := s.store.AlarmRule.Query().Where(alarmrule.IDIn(ruleIDs...), alarmrule.PendingSinceNotNil()).IDs(ctx)
		active, activeErr := s.store.Alarm.Query().Where(alarm.RuleIDIn(ruleIDs...), alarm.Active(true)).Select(alarm.FieldRuleID).All(ctx)
		for _, id := range delayed {
			states[id] = model.RuleGrace
		}
		for _, a := range active {
			states[*a.RuleID] = model.RuleAlarm
		}
		return cmp.Or(delayedErr, activeErr)
	})
}
