package compose_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func tagged(kind model.ReportSectionType, tags string, aggregation model.ReportAggregation) *model.ReportSection {
	return &model.ReportSection{Type: kind, Selector: model.ReportSelector{Tags: &tags}, Aggregation: aggregation}
}

// autumn is a report of two days, of which the second has 25 hours.
func autumn(sections ...*model.ReportSection) model.ReportSpec {
	return spec(model.ReportCustom, "", "10-24 00:00", "10-26 00:00", sections...)
}

func TestHistoryRuntimeAndValues(t *testing.T) {
	l := newLab(t, testserver.Start(t, testserver.Options{}))
	l.goTo(local("10-27 00:00"))
	from, to := local("10-23 00:00"), local("10-26 12:00")
	l.point("room", "Room", "°C", "temp")
	l.point("fan", "Fan", "", "cmd")
	l.point("pump", "Pump", "", "cmd")
	// Steady values come every 15 minutes. One lost heartbeat is no gap, and three are.
	l.record("room", from, to, 15*time.Minute, func(at time.Time) any {
		switch {
		case at.Equal(local("10-24 05:15")) || between(at, "10-24 08:15", "10-24 09:00"):
			return nil
		case at.Before(local("10-25 00:00")):
			return 20.0
		default:
			return 22.0
		}
	})
	l.record("fan", from, to, 15*time.Minute, func(at time.Time) any {
		if between(at, "10-25 12:15", "10-25 14:00") {
			return nil
		}
		return at.In(zone).Hour() >= 8 && at.In(zone).Hour() < 18
	})
	l.record("pump", local("10-23 18:00"), local("10-24 06:00"), 12*time.Hour, func(at time.Time) any { return at.In(zone).Hour() == 18 })

	has(t, l.text(autumn(tagged(model.SectionHistorySummary, "temp", model.ReportDaily))),
		"Room | 20.0 °C | 21.0 °C | 22.0 °C | 4,040.0 | 192 | 98.0 %\n",
		"Sat 2026-10-24 | 20.0 | 20.0 | 20.0 | 1 h | 92\n", "Sun 2026-10-25 | 22.0 | 22.0 | 22.0 | 0 | 100\n")
	has(t, l.text(autumn(tagged(model.SectionHistorySummary, "temp", model.ReportHourly))),
		"24 Oct | 20.0 | 20.0 | 20.0 | 20.0", "25 Oct | 22.0 | 22.0 | 22.0 / 22.0 | 22.0")
	has(t, l.text(autumn(tagged(model.SectionRuntimeSummary, "cmd", model.ReportDaily), tagged(model.SectionRuntimeSummary, "cmd", model.ReportHourly))),
		"Fan | 18 h | 38.3 % | 2 | 95.9 %\n", "Sun 2026-10-25 | 8 h | 34.8 % | 1 | 92.0 %\n", "24 Oct | 60 | 60 | 60 | 60 | 60 | 60 | 0 |",
		"Pump | 6 h | 12.2 % | 0 | 100.0 %\n", "States that are sent only when they change, and are taken to hold until the next: 1.")

	l.site("house", "House", "CLIMATE")
	l.device("house", "probe", "Probe", "5m")
	l.ingest("probe", reading(model.SensorHumidity, 40.5, l.Clock.Now()))
	values := func(site string, selector model.ReportSelector) string {
		report := autumn(&model.ReportSection{Title: "Now", Type: model.SectionCurrentValues, Selector: selector})
		report.SiteKey = site
		return l.text(report)
	}
	const probe = "Probe · Humidity | 40.5 % | OK | 2026-10-27 00:00\n"
	has(t, values("", model.ReportSelector{}), "# Now\n", "Fan | On | OK | 2026-10-26 12:00\n"+probe+"Pump | Off | OK")
	has(t, values("", model.ReportSelector{Points: []*model.ReportPoint{{Key: "room", Label: new("Zed")}, {Key: "gone"}, {Key: "fan"}}}),
		"Left out, as they do not exist: gone\n", "Zed | 22 °C | OK | 2026-10-26 12:00\nFan |")
	for _, text := range []string{
		values("house", model.ReportSelector{}), values("", model.ReportSelector{Under: new("house")}),
		values("", model.ReportSelector{DeviceKeys: []string{"probe"}}),
	} {
		has(t, text, probe)
		assert.NotContains(t, text, "Fan")
	}
	for _, none := range []model.ReportSelector{{Under: new("gone")}, {DeviceKeys: []string{}}, {Points: []*model.ReportPoint{}}, {Tags: new("temp")}} {
		has(t, values("house", none), "No point matches this section.")
	}
	has(t, l.text(autumn()), "This report has no sections.")
}

func TestAlarmSections(t *testing.T) {
	l := newLab(t, testserver.Start(t, testserver.Options{}))
	set := func(at, key string, value float64) {
		l.goTo(local(at))
		l.Record(testserver.Sample(key, value))
		l.Advance(0)
	}
	for key, severity := range map[string]string{"boiler": "CRITICAL", "filter": "WARNING"} {
		l.point(key, key, "", key)
		l.Admin.Must(`mutation { createAlarmRule(input: {pointKey: "` + key + `", kind: HIGH_LIMIT, limit: 90, severity: ` + severity + `}) { id } }`)
	}
	set("10-22 08:00", "boiler", 95)
	set("10-22 09:00", "boiler", 80)
	set("10-23 08:00", "filter", 91)
	set("10-24 08:00", "boiler", 96)
	set("10-24 08:20", "boiler", 80)
	l.acknowledge("boiler", "=1+1")
	set("10-25 23:59", "boiler", 97)
	set("10-26 00:00", "filter", 0)
	set("10-26 00:00", "filter", 99)

	text := l.text(autumn(tagged(model.SectionAlarmSummary, "", model.ReportDaily), tagged(model.SectionAlarmList, "", model.ReportRaw)))
	has(t, text, "Alarms raised | 2\n", "Active from before | 1\n", "Critical | 2 | 1 | 1 | 20 min\n", "Sun 2026-10-25 | 1\n", "boiler | 2\n",
		"2026-10-23 08:00 / began earlier | 2026-10-26 00:00 | Warning | filter is 91, at or above its limit of 90 | Not acknowledged\n"+
			"2026-10-24 08:00 | 2026-10-24 08:20 | Critical | boiler is 96, at or above its limit of 90 | =1+1 / — admin, 2026-10-24 08:20\n"+
			"2026-10-25 23:59 | still open | Critical")
	assert.NotRegexp(t, "is 95|is 99", text)
	assert.NotContains(t, l.text(autumn(tagged(model.SectionAlarmList, "filter", model.ReportRaw))), "boiler")
}

func TestListsThatAreCutSaySo(t *testing.T) {
	l := newLab(t, testserver.Start(t, testserver.Options{}))
	l.site("plant", "Plant", "HACCP")
	l.goTo(local("10-24 00:00"))
	l.point("flaky", "Flaky", "°C")
	l.Admin.Must(`mutation { updatePoint(key: "flaky", input: {parentKey: "plant"}) { id }
		range: createAlarmRule(input: {pointKey: "flaky", kind: RANGE, okMax: 5}) { id }
		stale: createAlarmRule(input: {pointKey: "flaky", kind: STALE, timeout: "1m"}) { id } }`)
	l.goTo(local("10-26 00:00"))
	l.record("flaky", local("10-24 00:00"), local("10-26 00:00"), 5*time.Minute, func(time.Time) any { return 9.0 })
	has(t, l.text(spec(model.ReportHACCPMonthly, "plant", "10-24 00:00", "10-26 00:00")),
		"The list is cut: it shows the longest 500 of 588.", "The list is cut: it shows the first", "Time in range | 0.0 %", "Excursions | 588\n")

	var samples []client.Vars
	for i := range 1001 {
		samples = append(samples, client.Vars{"key": fmt.Sprint("many/", i), "value": 1, "time": "2026-10-25T00:00:00Z"})
	}
	l.Record(samples...)
	has(t, l.text(autumn(tagged(model.SectionHistorySummary, "", model.ReportRaw))),
		"The list is cut: it shows the first 1,000 of 1,002.", "Charts and tables of their own are cut: they are given for 250 of 1,000.")
}

func TestTheEnergyTemplateTakesEveryMeterAndNoSetpoint(t *testing.T) {
	l := newLab(t, testserver.Start(t, testserver.Options{}))
	l.site("yard", "Yard", "ENERGY")
	l.goTo(local("10-27 00:00"))
	for key, tags := range map[string][]string{"plain": nil, "cap": {"power", "setpoint"}, "order": {"power", "cmd"}, "lamp": {"power", "light"}} {
		l.point(key, key, "kW", tags...)
		l.record(key, local("10-23 00:00"), local("10-26 12:00"), 30*time.Minute, func(time.Time) any { return 10.0 })
	}
	consumption := autumn(tagged(model.SectionEnergyConsumption, "power", model.ReportRaw))
	has(t, l.text(consumption), "Electricity: Consumption | 490.0 kWh\n")

	_, err := l.Services.Energy.CreateMeter(l.ctx, model.EnergyMeterInput{Name: new("Untagged"), PointKey: new("plain")})
	require.NoError(t, err)
	has(t, l.text(consumption), "Untagged | Electricity | 490.0 kWh", "lamp † |")
	has(t, l.text(autumn(tagged(model.SectionDemandSummary, "power", model.ReportRaw))), "Untagged | 10.0 kW")
	assert.NotContains(t, l.text(autumn(tagged(model.SectionEnergyConsumption, "light", model.ReportRaw))), "Untagged")
	consumption.SiteKey = "yard"
	assert.NotContains(t, l.text(consumption), "Untagged", "the site still narrows it")
	consumption.SiteKey = ""
	assert.NotContains(t, l.text(consumption), "has been deleted")
	l.Admin.Must(`mutation { deletePoint(key: "plain") }`)
	has(t, l.text(consumption), "Meters that are left out because their point has been deleted: 1.")
}

func TestEnergy(t *testing.T) {
	l := newLab(t, testserver.Start(t, testserver.Options{}))
	l.site("works", "Works", "ENERGY")
	l.site("yard", "Yard", "ENERGY")
	l.goTo(local("10-27 00:00"))
	for key, power := range map[string]float64{"main": 10, "oven": 4, "lamp": 1} {
		l.point(key, key, "kW", "power", key)
		l.Admin.Must(`mutation { updatePoint(key: "` + key + `", input: {parentKey: "works"}) { id } }`)
		l.record(key, local("10-23 00:00"), local("10-26 12:00"), 15*time.Minute, func(at time.Time) any {
			if key == "lamp" && between(at, "10-24 00:15", "10-25 00:00") {
				return nil
			}
			return power
		})
	}
	has(t, l.text(autumn(tagged(model.SectionEnergyConsumption, "main or oven", model.ReportRaw))),
		"Electricity: Consumption | 686.0 kWh\n", "No meters are set up")

	tariff, err := l.Services.Energy.CreateTariff(l.ctx, model.EnergyTariffInput{
		Name: new("Flat"), Currency: new("EUR"), Rates: &model.EnergyRates{Kind: model.TariffFlat, EnergyRate: new(0.2), RatchetMonths: 11},
	})
	require.NoError(t, err)
	for _, meter := range []model.EnergyMeterInput{
		{Name: new("Main"), PointKey: new("main"), TariffID: &tariff.ID}, {Name: new("Oven"), PointKey: new("oven"), Submeter: new(true)},
	} {
		_, err := l.Services.Energy.CreateMeter(l.ctx, meter)
		require.NoError(t, err)
	}
	monthly := spec(model.ReportEnergyMonthly, "works", "10-24 00:00", "10-26 00:00")
	require.NoError(t, l.composer.Check(l.ctx, monthly))
	has(t, l.text(monthly),
		"Electricity: Consumption | 490.0 kWh\n", "Electricity: Peak demand | 10.0 kW\n", "Cost | 98.00 EUR\n",
		"Oven † | Electricity | 196.0 kWh | – | 100.0 % | 0\n", "lamp † | Electricity | 25.0 kWh | – | 51.0 % | 1\n",
		"Sun 2026-10-25 | 250.0 | 10.0 | 10.0 | 50.00 | 100.0 %\n", "Sat 2026-10-24 | – | – | – | 0.0 %\n",
		"2026-10 | Consumption | 490.0 kWh | 0.2 EUR/kWh | 98.00 EUR\n", "Meters with gaps: 1.")
	has(t, l.text(autumn(tagged(model.SectionDemandSummary, "main", model.ReportHourly))),
		"Electricity: Load factor | 100.0 %\n", "25 Oct | 10.0 | 10.0 | 10.0 / 10.0 | 10.0")

	l.device("works", "plug", "Plug", "15m")
	var watts []model.MeasurementInput
	for at := local("10-24 00:00"); !at.After(local("10-26 00:00")); at = at.Add(15 * time.Minute) {
		watts = append(watts, reading(model.SensorPower, 2000, at))
	}
	l.ingest("plug", watts...)
	_, err = l.Services.Sensors.Move(l.ctx, "plug", "yard", new(local("10-25 00:00")))
	require.NoError(t, err)
	has(t, l.text(monthly), "Plug · Power (2026-10-24) † | Electricity | 48.0 kWh")
	monthly.SiteKey = "yard"
	has(t, l.text(monthly), "Plug · Power (2026-10-25) | Electricity | 50.0 kWh", "Electricity: Consumption | 50.0 kWh\n")
}
