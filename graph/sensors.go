package graph

import (
	"cmp"
	"context"
	"time"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/placement"
	"github.com/fieldgraph/fieldgraph/ent/unassigneddevice"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

type placementResolver struct{ *core }

// Placement returns the resolvers of the type Placement.
func (r *Resolver) Placement() exec.PlacementResolver { return placementResolver{r.core} }

func (r queryResolver) SensorBounds(ctx context.Context) ([]*model.SensorBounds, error) {
	return boundsList(r.services.Sensors.Bounds(ctx))
}

func (r mutationResolver) SetSensorBounds(
	ctx context.Context, kind model.SensorKind, unit *string, low, high float64,
) ([]*model.SensorBounds, error) {
	return boundsList(r.services.Sensors.SetBounds(ctx, kind, unit, low, high))
}

func boundsList(rows []model.SensorBounds, err error) (list []*model.SensorBounds, _ error) {
	for i := range rows {
		list = append(list, &rows[i])
	}
	return list, err
}

func (r queryResolver) UnassignedDevices(ctx context.Context) ([]*ent.UnassignedDevice, error) {
	return r.db.UnassignedDevice.Query().Order(unassigneddevice.ByLastSeenAt(sql.OrderDesc()), unassigneddevice.ByID(sql.OrderDesc())).All(ctx)
}

func (r mutationResolver) CreatePushedDevice(ctx context.Context, input model.PushedDeviceInput) (*exec.IssuedDeviceToken, error) {
	return issuedToken(r.services.Sensors.CreateDevice(ctx, input))
}

func (r mutationResolver) RotateDeviceToken(ctx context.Context, key string) (*exec.IssuedDeviceToken, error) {
	return issuedToken(r.services.Sensors.RotateToken(ctx, key))
}

func issuedToken(d *ent.Device, token string, err error) (*exec.IssuedDeviceToken, error) {
	if err != nil {
		return nil, err
	}
	return &exec.IssuedDeviceToken{Device: d, Token: token}, nil
}

func (r mutationResolver) UpdatePushedDevice(ctx context.Context, key string, input model.PushedDeviceUpdate) (*ent.Device, error) {
	return r.services.Sensors.UpdateDevice(ctx, key, input)
}

func (r mutationResolver) MoveDevice(ctx context.Context, key, siteKey string, effectiveAt *time.Time) (*ent.Device, error) {
	return r.services.Sensors.Move(ctx, key, siteKey, effectiveAt)
}

func (r mutationResolver) RetireDevice(ctx context.Context, key string) (*ent.Device, error) {
	return r.services.Sensors.Retire(ctx, key)
}

func (r mutationResolver) Ingest(ctx context.Context, input model.IngestInput) (*model.IngestResult, error) {
	return r.services.Sensors.Ingest(ctx, input)
}

func (r mutationResolver) UpdateSensor(ctx context.Context, key string, input model.SensorUpdate) (*ent.Point, error) {
	return r.services.Sensors.UpdateSensor(ctx, key, input)
}

func (r pointResolver) RangeRule(ctx context.Context, p *ent.Point) (*ent.AlarmRule, error) {
	rules, err := r.AlarmRules(ctx, p)
	var fromTemplate *ent.AlarmRule
	for _, rule := range rules {
		switch {
		case rule.Kind != model.Range:
		case rule.TemplateID == nil: // The one that updateSensor edits.
			return rule, nil
		case fromTemplate == nil:
			fromTemplate = rule
		}
	}
	return fromTemplate, err
}

func (r pointResolver) SensorState(ctx context.Context, p *ent.Point) (*model.SensorState, error) {
	if p.SensorKind == nil {
		return nil, nil
	}
	live, liveErr := r.state(ctx, p)
	silenced, silenceErr := r.Silenced(ctx, p)
	rules, err := r.AlarmRules(ctx, p)
	if err := cmp.Or(err, liveErr, silenceErr); err != nil {
		return nil, err
	}
	states := map[model.AlarmRuleState]bool{}
	for _, rule := range rules {
		state, err := alarmRuleResolver(r).State(ctx, rule)
		if err != nil {
			return nil, err
		}
		states[state] = true
	}
	switch {
	case *silenced:
		return new(model.SensorSilent), nil
	case states[model.RuleAlarm]:
		return new(model.SensorAlarm), nil
	case live.Value.IsNull() || live.Status.HasAny(model.StatusDown|model.StatusStale|model.StatusDisabled):
		return new(model.SensorNoData), nil
	case states[model.RuleGrace]:
		return new(model.SensorGrace), nil
	default:
		return new(model.SensorOK), nil
	}
}

func (r deviceResolver) Site(ctx context.Context, d *ent.Device) (*ent.Asset, error) {
	return siteOf(ctx, r.core, d, func(d *ent.Device) int64 { return model.Or(d.SiteID, 0) })
}

func (r deviceResolver) Placements(ctx context.Context, d *ent.Device) ([]*ent.Placement, error) {
	return batch.Load(ctx, d, "placements", deviceID, func(ids []int64) (map[int64][]*ent.Placement, error) {
		query := r.db.Placement.Query().Where(placement.DeviceIDIn(ids...)).Order(placement.ByID())
		return batch.Group(ctx, query, ids, func(p *ent.Placement) int64 { return p.DeviceID })
	})
}

func (r placementResolver) Site(ctx context.Context, p *ent.Placement) (*ent.Asset, error) {
	return siteOf(ctx, r.core, p, func(p *ent.Placement) int64 { return model.Or(p.SiteID, 0) })
}

func (r queryResolver) WebhookSecrets(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor,
) (*ent.WebhookSecretConnection, error) {
	return paginate(ctx, r.core, r.db.WebhookSecret.Query(), page{first, last, after, before}, ent.WithWebhookSecretOrder(nil))
}

func (r mutationResolver) CreateWebhookSecret(ctx context.Context, name string) (*exec.IssuedWebhookSecret, error) {
	return issuedSecret(r.services.Identity.CreateWebhookSecret(ctx, name))
}

func (r mutationResolver) RotateWebhookSecret(ctx context.Context, id int64) (*exec.IssuedWebhookSecret, error) {
	return issuedSecret(r.services.Identity.RotateWebhookSecret(ctx, id))
}

func issuedSecret(kept *ent.WebhookSecret, secret string, err error) (*exec.IssuedWebhookSecret, error) {
	if err != nil {
		return nil, err
	}
	return &exec.IssuedWebhookSecret{WebhookSecret: kept, Secret: secret}, nil
}

func (r mutationResolver) RevokeWebhookSecret(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Identity.RevokeWebhookSecret(ctx, id)
}
