package alarms

import (
	"context"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/alarm"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// TakeOutOfService withholds a rule's alarms until ReturnToService. The rule goes on watching.
func (s *Service) TakeOutOfService(ctx context.Context, ruleID int64, reason string) (*ent.AlarmRule, error) {
	ctx, caller, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return nil, err
	}
	if strings.TrimSpace(reason) == "" {
		return nil, errs.New(errs.Invalid, "the reason must not be empty")
	}
	if err := model.CheckText("the reason", reason, maxTextBytes); err != nil {
		return nil, err
	}
	return s.changeRule(ctx, "take_out_of_service", audit.Fields{"reason": reason}, func(ctx context.Context, tx *store.Tx) (int64, error) {
		rule, err := findRule(ctx, tx, ruleID)
		if err != nil {
			return 0, err
		}
		err = rule.Update().SetOutOfServiceSince(model.Or(rule.OutOfServiceSince, tx.Now)).
			SetOutOfServiceBy(caller.Name).SetOutOfServiceReason(reason).Exec(ctx)
		if err != nil {
			return 0, err
		}
		return ruleID, s.withActiveAlarm(ctx, tx, caller, ruleID, func(l *ledger, a *ent.Alarm) {
			a.OutOfService = true
			l.tell(a, model.OutOfService, tx.Now, &reason)
		})
	})
}

// ReturnToService ends what TakeOutOfService began, if it did.
func (s *Service) ReturnToService(ctx context.Context, ruleID int64) (*ent.AlarmRule, error) {
	ctx, caller, err := access.Authorize(ctx, access.AlarmsManage)
	if err != nil {
		return nil, err
	}
	return s.changeRule(ctx, "return_to_service", nil, func(ctx context.Context, tx *store.Tx) (int64, error) {
		rule, err := findRule(ctx, tx, ruleID)
		if err != nil || rule.OutOfServiceSince == nil {
			return ruleID, err
		}
		if err := rule.Update().ClearOutOfServiceSince().ClearOutOfServiceBy().ClearOutOfServiceReason().Exec(ctx); err != nil {
			return 0, err
		}
		return ruleID, s.withActiveAlarm(ctx, tx, caller, ruleID, func(l *ledger, a *ent.Alarm) {
			a.OutOfService = false
			l.release(a, model.ReturnedToService, tx.Now)
		})
	})
}

func (s *Service) withActiveAlarm(ctx context.Context, tx *store.Tx, caller *access.Principal, ruleID int64, do func(*ledger, *ent.Alarm)) error {
	l := s.ledger(tx)
	l.actor = &caller.Name
	active, err := l.find(ctx, isActive, alarm.RuleID(ruleID))
	if err != nil || len(active) == 0 {
		return err
	}
	do(l, active[0])
	return l.save(ctx)
}
