package opencrate

import (
	"cmp"
	"context"
	"encoding/csv"
	"net/http"
	"strconv"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

var (
	energyRangeDays = map[string]int{"7d": 7, "30d": 30, "90d": 90, "1y": 365}
	energyPeriods   = map[string]model.EnergyPeriod{"hourly": model.EnergyHour, "daily": model.EnergyDay, "monthly": model.EnergyMonth}
)

type energyMeterParam struct {
	MeterID *int64 `query:"meter_id" doc:"One meter. The default is all."`
}

func (p energyMeterParam) ids() []int64 {
	if p.MeterID == nil {
		return nil
	}
	return []int64{*p.MeterID}
}

type energySummaryInput struct {
	energyMeterParam
	Range string `query:"range" doc:"The time up to now: 7d unless given, 30d, 90d or 1y."`
}

type energySummary struct {
	Range    string  `json:"range"`
	Meters   int     `json:"meters"`
	Days     int     `json:"days"`
	TotalKWh float64 `json:"total_kwh"`
	// With several currencies there is no total, and Costs has one for each.
	TotalCost    *float64           `json:"total_cost" jsonschema:"nullable"`
	Costs        map[string]float64 `json:"costs,omitempty"`
	PeakDemandKW float64            `json:"peak_demand_kw"`
	LoadFactor   float64            `json:"load_factor"`
}

func (a *api) getEnergySummary(ctx context.Context, in energySummaryInput) (energySummary, error) {
	reply := energySummary{Range: cmp.Or(in.Range, "7d"), TotalCost: new(0.0)}
	if reply.Days = energyRangeDays[reply.Range]; reply.Days == 0 {
		return reply, errs.New(errs.Invalid, "range must be 7d, 30d, 90d or 1y")
	}
	now := a.clock.Now().UTC()
	summary, err := a.graph.Query().EnergySummary(ctx, in.ids(), nil, now.AddDate(0, 0, -reply.Days), now, model.EnergyMonth)
	if err != nil {
		return reply, err
	}
	reply.Meters = len(summary.Meters)
	var demand *model.EnergyTotal
	for _, total := range summary.Totals {
		if total.Unit != "kWh" {
			continue
		}
		if reply.TotalKWh += total.Consumption; demand == nil || total.Kind == model.MeterElectric {
			demand = total
		}
	}
	if demand != nil {
		reply.PeakDemandKW, reply.LoadFactor = model.Or(demand.PeakDemand, 0), model.Or(demand.LoadFactor, 0)
	}
	if len(summary.Costs) == 1 {
		reply.TotalCost = &summary.Costs[0].Amount
	} else if len(summary.Costs) > 1 {
		reply.TotalCost, reply.Costs = nil, map[string]float64{}
		for _, cost := range summary.Costs {
			reply.Costs[cost.Currency] = cost.Amount
		}
	}
	return reply, nil
}

type energyRollupsInput struct {
	energyMeterParam
	StartMS string `query:"start_ms" doc:"Milliseconds since 1970, or RFC 3339; inclusive. The default is the first sample."`
	EndMS   string `query:"end_ms" doc:"Likewise, but exclusive. The default is now."`
	Period  string `query:"period" doc:"daily unless given, monthly or hourly."`
}

type energyRollup struct {
	// ID is only its place in the list, as rollups are not stored.
	ID             int     `json:"id"`
	MeterID        int64   `json:"meter_id"`
	PeriodType     string  `json:"period_type"`
	PeriodStartMS  int64   `json:"period_start_ms"`
	ConsumptionKWh float64 `json:"consumption_kwh"`
	PeakDemandKW   float64 `json:"peak_demand_kw"`
	PeakDemandMS   int64   `json:"peak_demand_ms"`
	AvgKW          float64 `json:"avg_kw"`
	Cost           float64 `json:"cost"`
	HDD            float64 `json:"hdd"`
	CDD            float64 `json:"cdd"`
	Coverage       float64 `json:"coverage"`
	// A volume is never passed off as kWh.
	ConsumptionM3 *float64 `json:"consumption_m3,omitempty"`
}

func energyRollupOf(usage *model.EnergyUsage, f *model.EnergyFigures) energyRollup {
	r := energyRollup{
		MeterID: *usage.MeterID, PeriodStartMS: f.Start.UnixMilli(), Cost: model.Or(f.Cost, 0), Coverage: f.Coverage,
		HDD: model.Or(f.HeatingDegreeDays, 0), CDD: model.Or(f.CoolingDegreeDays, 0),
	}
	if usage.Unit != "kWh" {
		r.ConsumptionM3 = &f.Consumption
		return r
	}
	r.ConsumptionKWh, r.AvgKW = f.Consumption, model.Or(f.AverageDemand, 0)
	r.PeakDemandKW, r.PeakDemandMS = model.Or(f.PeakDemand, 0), model.Or(millisOrNil(f.PeakAt), 0)
	return r
}

// listEnergyRollups leaves out periods of which nothing is known, since the dialect has no null for them.
func (a *api) listEnergyRollups(ctx context.Context, in energyRollupsInput) ([]energyRollup, error) {
	periodType := cmp.Or(in.Period, "daily")
	period, known := energyPeriods[periodType]
	if !known {
		return nil, errs.New(errs.Invalid, "period must be daily, monthly or hourly")
	}
	from, fromErr := parseInstant("start_ms", in.StartMS, time.UnixMilli(0))
	to, toErr := parseInstant("end_ms", in.EndMS, a.clock.Now().Add(time.Millisecond))
	if err := cmp.Or(fromErr, toErr); err != nil {
		return nil, err
	}
	summary, err := a.graph.Query().EnergySummary(ctx, in.ids(), nil, from, to, period)
	if err != nil {
		return nil, err
	}
	list := []energyRollup{}
	for _, usage := range summary.Meters {
		for _, bucket := range usage.Buckets {
			if r := energyRollupOf(usage, bucket); bucket.Coverage > 0 || bucket.Consumption > 0 || r.Cost != 0 {
				r.ID, r.PeriodType = len(list)+1, periodType
				list = append(list, r)
			}
		}
	}
	return list, nil
}

func (a *api) exportEnergy(w http.ResponseWriter, r *http.Request, in energyRollupsInput) error {
	rollups, err := a.listEnergyRollups(r.Context(), in)
	if err != nil {
		return err
	}
	rows := [][]string{{"period_start_ms", "consumption_kwh", "peak_demand_kw", "avg_kw", "cost", "hdd", "cdd"}}
	for _, rollup := range rollups {
		row := []string{strconv.FormatInt(rollup.PeriodStartMS, 10)}
		for _, figure := range []float64{rollup.ConsumptionKWh, rollup.PeakDemandKW, rollup.AvgKW, rollup.Cost, rollup.HDD, rollup.CDD} {
			row = append(row, strconv.FormatFloat(figure, 'f', -1, 64))
		}
		rows = append(rows, row)
	}
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", `attachment; filename="energy_export.csv"`)
	w.Header().Set("Cache-Control", "no-store")
	_ = csv.NewWriter(w).WriteAll(rows) // If the client has gone, there is nobody to tell.
	return nil
}
