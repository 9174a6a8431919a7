package opencrate_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const (
	energyMeters, energyRates = "/api/energy/meters", "/api/energy/rates"
	energyPeak                = `{"name": "peak", "rate": 0.3, "weekday_start_hour": 8, "weekday_end_hour": 20, "weekend": false}`
	energyNight               = `{"name": "night", "rate": 0.1, "weekday_start_hour": 20, "weekday_end_hour": 8, "weekend": false}`
	energyWeekend             = `{"name": "weekend", "rate": 0.05, "weekday_start_hour": 0, "weekday_end_hour": 0, "weekend": true}`
)

func createdEnergy(t *testing.T, s *server, path, body string) string {
	t.Helper()
	made := s.Admin.Request(post, path, body)
	require.JSONEq(t, fmt.Sprintf(`{"ok": true, "id": %d}`, made.Get("id").Int()), made.Text)
	return made.Get("id").Raw
}

func energyRateBody(kind, config string) string {
	return fmt.Sprintf(`{"name": "R", "rate_type": %q, "config": %s}`, kind, config)
}

func TestEnergyRatesKeepTheirDocumentedShape(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{})
	id := createdEnergy(t, s, energyRates, energyRateBody("flat", `{"energy_rate": 0.2}`))
	listed := func() string { return s.Admin.Request(get, energyRates, nil).Get("0.config").Str }
	assert.JSONEq(t, fmt.Sprintf(`[{"id": %s, "name": "R", "rate_type": "flat", "currency": "USD", "created_ms": %d, "updated_ms": %[2]d,
		"config": "{\"type\":\"flat\",\"energy_rate\":0.2,\"demand_rate\":0}"}]`, id, testserver.Epoch.UnixMilli()),
		s.Admin.Request(get, energyRates, nil).Text)

	const demand = `{"type": "demand", "energy_rate": 0.1, "demand_tiers": [{"up_to_kw": 50, "rate": 10}], "ratchet_pct": %v}`
	for _, c := range [][2]string{
		{"tou", `{"type": "tou", "demand_rate": 0, "periods": [` + energyPeak + `,` + energyNight + `]}`},
		{"tou", `{"type": "tou", "demand_rate": 2, "periods": [` + energyPeak + `,` + energyNight + `,` + energyWeekend + `]}`},
		{"tiered", `{"type": "tiered", "demand_rate": 0, "tiers": [{"up_to_kwh": 500, "rate": 0.1}, {"up_to_kwh": 1e18, "rate": 0.2}]}`},
		{"demand", fmt.Sprintf(demand, 80)},
	} {
		for _, config := range []string{c[1], fmt.Sprintf("%q", c[1])} {
			assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodPut, energyRates+"/"+id, energyRateBody(c[0], config)).Text)
			assert.JSONEq(t, c[1], listed())
		}
	}
	s.Admin.Request(http.MethodPut, energyRates+"/"+id, energyRateBody("demand", fmt.Sprintf(demand, 0.75)))
	assert.JSONEq(t, fmt.Sprintf(demand, 75), listed())

	for body, want := range map[string]string{
		energyRateBody("tou", `{"periods": [`+energyPeak+`,`+energyWeekend+`]}`):              "no period covers hour 0 (00:00) on weekdays",
		energyRateBody("tou", `{"periods": [`+energyPeak+`,`+energyNight+`,`+energyPeak+`]}`): "overlap in hour 8 (08:00)",
		energyRateBody("tiered", `{"tiers": [{"up_to_kwh": 5}]}`):                             "needs a rate",
		energyRateBody("flat", `{"type": "tou"}`):                                             "config.type",
		energyRateBody("flat", `{"energy_rate": 1, "demandrate": 9}`):                         `unknown key "demandrate"`,
		energyRateBody("spot", `{}`):                                                          "rate_type must be",
	} {
		refused := s.Admin.Request(post, energyRates, body)
		assert.Equal(t, 422, refused.Status, body)
		assert.Contains(t, refused.Get("error.message").Str, want)
	}
	assert.Equal(t, 400, s.Admin.Request(post, energyRates, energyRateBody("flat", `{"energy_rate": "x"}`)).Status)
	assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodDelete, energyRates+"/"+id, nil).Text)
	assert.Equal(t, 404, s.Admin.Request(http.MethodDelete, energyRates+"/"+id, nil).Status)
}

func TestEnergyMetersAndFiguresKeepTheirDocumentedShape(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{})
	read := func(path string) string { return s.Admin.Request(get, "/api/energy/"+path, nil).Text }
	assert.JSONEq(t, `{"range": "7d", "meters": 0, "days": 7, "total_kwh": 0, "total_cost": 0, "peak_demand_kw": 0, "load_factor": 0}`, read("summary"))
	assert.JSONEq(t, `[]`, read("consumption"))

	// An hour of 10 kW at noon on Friday, and on Sunday.
	noon := func(daysAgo int) time.Duration { return time.Duration(2-24*daysAgo) * time.Hour }
	for _, start := range []time.Duration{noon(3), noon(1)} {
		for i := range 3 {
			s.Record(testserver.SampleAt("m/kw", 10, start+time.Duration(i)*30*time.Minute))
		}
	}
	rate := createdEnergy(t, s, energyRates, energyRateBody("tou", `{"periods": [`+energyPeak+`,`+energyNight+`,`+energyWeekend+`]}`))
	id := createdEnergy(t, s, energyMeters, `{"name": "Main", "node_id": "m/kw", "utility_rate_id": `+rate+`}`)
	assert.JSONEq(t, fmt.Sprintf(`[{"id": %s, "name": "Main", "node_id": "m/kw", "energy_node_id": null, "utility_rate_id": %s,
		"meter_type": "electric", "unit": "kW", "created_ms": %d}]`, id, rate, testserver.Epoch.UnixMilli()), read("meters"))
	assert.JSONEq(t, `{"range": "1y", "meters": 1, "days": 365, "total_kwh": 20, "total_cost": 3.5, "peak_demand_kw": 10, "load_factor": 1}`,
		read("summary?range=1y&meter_id="+id))

	friday, sunday := testserver.Epoch.Add(noon(3)-12*time.Hour).UnixMilli(), testserver.Epoch.Add(noon(1)-12*time.Hour).UnixMilli()
	assert.JSONEq(t, fmt.Sprintf(`[{"id": 1, "meter_id": %s, "period_type": "daily", "period_start_ms": %d, "consumption_kwh": 10,
		"peak_demand_kw": 10, "peak_demand_ms": %d, "avg_kw": 10, "cost": 3, "hdd": 0, "cdd": 0, "coverage": 0.041666667}]`,
		id, friday, friday+12*3600_000), read(fmt.Sprintf("consumption?meter_id=%s&start_ms=0&end_ms=%d", id, sunday)))
	assert.JSONEq(t, `[["monthly",3],["monthly",0.5]]`,
		s.Admin.Request(get, "/api/energy/consumption?period=monthly&end_ms=99999999999999999", nil).Get("#.[period_type,cost]").Raw)
	export := s.Admin.Request(get, "/api/energy/export", nil)
	assert.Equal(t, `attachment; filename="energy_export.csv"`, export.Header.Get("Content-Disposition"))
	assert.Equal(t, fmt.Sprintf("period_start_ms,consumption_kwh,peak_demand_kw,avg_kw,cost,hdd,cdd\n%d,10,10,10,3,0,0\n%d,10,10,10,0.5,0,0\n",
		friday, sunday), export.Text)
	for path, status := range map[string]int{"summary?range=2d": 422, "export?period=weekly": 422, "consumption?meter_id=1": 404} {
		assert.Equal(t, status, s.Admin.Request(get, "/api/energy/"+path, nil).Status, path)
	}

	euros := createdEnergy(t, s, energyRates, `{"name": "E", "rate_type": "flat", "currency": "EUR", "config": {"energy_rate": 2}}`)
	water := createdEnergy(t, s, energyMeters, `{"name": "W", "node_id": "m/kw", "meter_type": "water", "unit": "m3/h", "utility_rate_id": `+euros+`}`)
	assert.JSONEq(t, `{"range": "7d", "meters": 2, "days": 7, "total_kwh": 20, "total_cost": null, "costs": {"USD": 3.5, "EUR": 40},
		"peak_demand_kw": 10, "load_factor": 1}`, read("summary"))
	assert.JSONEq(t, `[0,10]`, s.Admin.Request(get, "/api/energy/consumption?meter_id="+water, nil).Get("0.[consumption_kwh,consumption_m3]").Raw)

	s.Admin.Must(`mutation { updateEnergyMeter(id: ` + id + `, input: {multiplier: 2}) { id } }`)
	assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodPut, energyMeters+"/"+id, `{"name": "New", "node_id": "m/kw"}`).Text)
	s.Admin.Expect(`{"energyMeter": {"name": "New", "multiplier": 2, "tariff": null}}`, `{ energyMeter(id: `+id+`) { name multiplier tariff { id } } }`)
	assert.Equal(t, 422, s.Admin.Request(http.MethodPut, energyMeters+"/"+id, `{"name": "New", "node_id": "m/kw", "meter_type": "coal"}`).Status)
	assert.JSONEq(t, `{"ok": true}`, s.Admin.Request(http.MethodDelete, energyMeters+"/"+id, nil).Text)
	s.Admin.Request(http.MethodDelete, energyRates+"/"+euros, nil)
	assert.JSONEq(t, `[["W",null]]`, s.Admin.Request(get, energyMeters, nil).Get("#.[name,utility_rate_id]").Raw)
}
