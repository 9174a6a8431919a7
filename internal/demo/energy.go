package demo

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// installMeter leaves a realm alone that has a meter or a tariff. It takes the power point only, as
// the simulated counter leaps ahead at each start.
func (s Server) installMeter(ctx context.Context) error {
	for _, exist := range []func(context.Context) (bool, error){s.Store.EnergyMeter.Query().Exist, s.Store.EnergyTariff.Query().Exist} {
		if found, err := exist(ctx); found || err != nil {
			return err
		}
	}
	tariff, err := s.Energy.CreateTariff(ctx, model.EnergyTariffInput{
		Name: new("Day and night"), Currency: new("EUR"),
		Rates: &model.EnergyRates{Kind: model.TariffTimeOfUse, DemandRate: 9, RatchetMonths: 11, Periods: []*model.EnergyRatePeriod{
			{Name: "Day", Rate: 0.3, Days: model.EnergyEveryDay, StartHour: 7, EndHour: 22},
			{Name: "Night", Rate: 0.18, Days: model.EnergyEveryDay, StartHour: 22, EndHour: 7},
		}},
	})
	if err != nil {
		return err
	}
	_, err = s.Energy.CreateMeter(ctx, model.EnergyMeterInput{
		Name: new("Main electricity"), PointKey: new("meter/power"), OutdoorKey: new("ahu/outside-temp"), TariffID: &tariff.ID,
	})
	return err
}
