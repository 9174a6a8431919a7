package graph

import (
	"context"
	"time"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/energytariff"
	"github.com/fieldgraph/fieldgraph/graph/batch"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/energy"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

type energyMeterResolver struct{ *core }

// EnergyMeter returns the resolvers of the type EnergyMeter.
func (r *Resolver) EnergyMeter() exec.EnergyMeterResolver { return energyMeterResolver{r.core} }

func (r queryResolver) EnergyMeters(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor, orderBy *ent.EnergyMeterOrder,
) (*ent.EnergyMeterConnection, error) {
	return paginate(ctx, r.core, r.db.EnergyMeter.Query(), page{first, last, after, before}, ent.WithEnergyMeterOrder(orderBy))
}

func (r queryResolver) EnergyMeter(ctx context.Context, id int64) (*ent.EnergyMeter, error) {
	return orNull(r.db.EnergyMeter.Get(ctx, id))
}

func (r queryResolver) EnergyTariffs(
	ctx context.Context, first *int, after *model.Cursor, last *int, before *model.Cursor, orderBy *ent.EnergyTariffOrder,
) (*ent.EnergyTariffConnection, error) {
	return paginate(ctx, r.core, r.db.EnergyTariff.Query(), page{first, last, after, before}, ent.WithEnergyTariffOrder(orderBy))
}

func (r queryResolver) EnergyTariff(ctx context.Context, id int64) (*ent.EnergyTariff, error) {
	return orNull(r.db.EnergyTariff.Get(ctx, id))
}

func (r queryResolver) EnergyUsage(
	ctx context.Context, meterID *int64, pointKey *string, tariffID *int64, from, to time.Time, period model.EnergyPeriod,
) (*model.EnergyUsage, error) {
	return r.services.Energy.Usage(ctx, meterID, pointKey, tariffID, energy.Range{From: from, To: to, Period: period})
}

func (r queryResolver) EnergySummary(
	ctx context.Context, meterIDs []int64, assetKey *string, from, to time.Time, period model.EnergyPeriod,
) (*model.EnergySummary, error) {
	return r.services.Energy.Summary(ctx, energy.Selection{MeterIDs: meterIDs, AssetKey: assetKey}, energy.Range{From: from, To: to, Period: period})
}

func (r queryResolver) EnergyCSV(
	ctx context.Context, meterIDs []int64, assetKey *string, from, to time.Time, period model.EnergyPeriod,
) (string, error) {
	return r.services.Energy.CSV(ctx, energy.Selection{MeterIDs: meterIDs, AssetKey: assetKey}, energy.Range{From: from, To: to, Period: period})
}

func (r mutationResolver) CreateEnergyMeter(ctx context.Context, input model.EnergyMeterInput) (*ent.EnergyMeter, error) {
	return r.services.Energy.CreateMeter(ctx, input)
}

func (r mutationResolver) UpdateEnergyMeter(ctx context.Context, id int64, input model.EnergyMeterInput) (*ent.EnergyMeter, error) {
	return r.services.Energy.UpdateMeter(ctx, id, input)
}

func (r mutationResolver) DeleteEnergyMeter(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Energy.DeleteMeter(ctx, id)
}

func (r mutationResolver) CreateEnergyTariff(ctx context.Context, input model.EnergyTariffInput) (*ent.EnergyTariff, error) {
	return r.services.Energy.CreateTariff(ctx, input)
}

func (r mutationResolver) UpdateEnergyTariff(ctx context.Context, id int64, input model.EnergyTariffInput) (*ent.EnergyTariff, error) {
	return r.services.Energy.UpdateTariff(ctx, id, input)
}

func (r mutationResolver) DeleteEnergyTariff(ctx context.Context, id int64) (int64, error) {
	return id, r.services.Energy.DeleteTariff(ctx, id)
}

func (r energyMeterResolver) Tariff(ctx context.Context, m *ent.EnergyMeter) (*ent.EnergyTariff, error) {
	tariffID := func(m *ent.EnergyMeter) int64 { return model.Or(m.TariffID, 0) }
	return batch.Load(ctx, m, "tariff", tariffID, func(ids []int64) (map[int64]*ent.EnergyTariff, error) {
		return batch.Index(ctx, r.db.EnergyTariff.Query().Where(energytariff.IDIn(ids...)), func(t *ent.EnergyTariff) int64 { return t.ID })
	})
}
