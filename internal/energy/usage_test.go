package energy_test

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const (
	quarter    = 15 * time.Minute
	day1, day2 = "2026-02-02", "2026-02-03"
	seal       = `mutation { compactHistory { chunks } }`
)

func TestFiguresFollowHistoryWhereverItLies(t *testing.T) {
	testserver.Each(t, testserver.Options{}, func(t *testing.T, server *testserver.Server) {
		s := furnish(server)
		s.point("load", "W")
		s.point("count", "kWh")
		meter := s.meter(`pointKey: "load", ` + s.tariff("EUR", `kind: FLAT, energyRate: 0.5`))
		seen := func() string {
			return s.usage(meter, day1, day2).Get(`[total.consumption,total.coverage,bill.total,gaps]`).Raw
		}
		assert.JSONEq(t, `[0,0,0,[{"start":"2026-02-01T23:00:00Z","end":"2026-02-02T23:00:00Z"}]]`, seen())

		s.series("load", day1+" 12:00", quarter, slices.Repeat([]float64{2000}, 60)...)
		assert.JSONEq(t, `[24,0.5,12,[{"start":"2026-02-01T23:00:00Z","end":"2026-02-02T11:00:00Z"}]]`, seen())
		s.Admin.Must(seal)
		s.series("load", day1, quarter, slices.Repeat([]float64{2000}, 48)...)
		assert.JSONEq(t, `[48,1,24,[]]`, seen(), "late samples show at once")

		// The readings on either side of the range lie in other chunks, and weeks away.
		s.series("count", "2026-01-01", time.Second, slices.Repeat([]float64{0}, 4096)...)
		s.Admin.Must(seal)
		s.series("count", "2026-01-23", 20*24*time.Hour, 0)
		s.series("count", "2026-02-12", time.Second, slices.Repeat([]float64{200}, 4200)...)
		s.Admin.Must(seal)
		for _, from := range []string{"2026-01-24", day1, "2026-02-11"} {
			usage := s.usage(`pointKey: "count"`, from, at(from).AddDate(0, 0, 1).Format(time.DateOnly))
			assert.JSONEq(t, `[10,10,0,null]`, usage.Get(`total.[consumption,estimated,coverage,peakDemand]`).Raw, from)
		}

		s.Admin.Must(`mutation { setRetention(pointKey: "load", input: {keep: "1d", downsampleTo: "1h"}) { id } }`)
		s.Admin.Must(seal)
		require.Len(t, s.Admin.Must(`{ point(key: "load") { trend(`+between(day1, day2)+`) { time } } }`).Get("point.trend").Array(), 24)
		assert.JSONEq(t, `[48,1,24,[]]`, seen(), "downsampled history has no gaps")

		tariffID := s.Admin.Must(`{ energyMeters { edges { node { tariff { id } } } } }`).Get("energyMeters.edges.0.node.tariff.id").Raw
		s.Admin.Must(`mutation { deleteEnergyTariff(id: ` + tariffID + `) deletePoint(key: "load") }`)
		assert.JSONEq(t, `["there is no point with the key \"load\"",0,null]`, s.usage(meter, day1, day2).Get(`[problem,total.coverage,bill]`).Raw)
	})
}

func TestAMetersSettingsTakeEffect(t *testing.T) {
	s := start(t)
	for key, unit := range map[string]string{"kw": "kW", "mwh": "MWh", "wh": "Wh", "bare": "", "gas": "m³", "flow": "L/min", "oat": "°F"} {
		s.point(key, unit)
	}
	s.series("kw", day1, quarter, 4, 4, 8, 8, 8)
	s.series("bare", day1, quarter, 1000, 2000, 3000, 4000, 5000)
	s.series("mwh", day1, quarter, 1.2, 0, 0.0004, 0.0009)
	s.series("wh", day1, quarter, 838857.6, 10)
	s.series("gas", day1, quarter, 10, 11, 12)
	s.series("flow", day1, quarter, 20, 20, 20)
	s.series("oat", day1, time.Hour, slices.Repeat([]float64{50}, 25)...)
	for settings, want := range map[string]string{
		`pointKey: "kw"`:                                  `[6.5,"kWh",8,null]`,
		`pointKey: "kw", unit: "W"`:                       `[6.5,"kWh",8,null]`,
		`pointKey: "kw", interpolation: STEP`:             `[6,"kWh",8,null]`,
		`pointKey: "kw", multiplier: 40`:                  `[260,"kWh",320,null]`,
		`pointKey: "kw", maxGap: "10m"`:                   `[0,"kWh",null,null]`,
		`pointKey: "bare", unit: "W"`:                     `[3,"kWh",4.5,null]`,
		`pointKey: "bare", unit: "Wh"`:                    `[4,"kWh",4,null]`,
		`pointKey: "bare", counterKey: "bare"`:            `[4000,"kWh",4000,null]`,
		`pointKey: "kw", counterKey: "bare", unit: "W"`:   `[4,"kWh",8,null]`,
		`pointKey: "mwh"`:                                 `[0.9,"kWh",2,null]`,
		`pointKey: "wh", modulus: 838860.8`:               `[0.0132,"kWh",0.0528,null]`,
		`pointKey: "gas", kind: GAS`:                      `[2,"m³",4,null]`,
		`pointKey: "gas", kind: GAS, energyContent: 10.5`: `[21,"kWh",42,null]`,
		`pointKey: "flow", kind: WATER`:                   `[0.6,"m³",1.2,null]`,
		`pointKey: "kw", outdoorKey: "oat"`:               `[6.5,"kWh",8,15]`,

		`pointKey: "kw", outdoorKey: "oat", baseTemperature: 60`: `[6.5,"kWh",8,10]`,
	} {
		usage := s.usage(s.meter(settings), day1, day2)
		assert.JSONEq(t, want, usage.Get(`[total.consumption,unit,total.peakDemand,total.heatingDegreeDays]`).Raw, settings)
	}
	assert.JSONEq(t, `[{"kind":"RESET","time":"2026-02-01T23:15:00Z","before":1.2,"reading":0}]`,
		s.usage(`pointKey: "mwh"`, day1, day2).Get("counterEvents").Raw)

	id := strings.TrimPrefix(s.meter(`pointKey: "kw", counterKey: "wh", modulus: 9, outdoorKey: "oat", baseTemperature: 0`), "meterId: ")
	s.Admin.Expect(`{"updateEnergyMeter": {"name": "M", "counterKey": null, "modulus": null, "baseTemperature": 0}}`,
		`mutation { updateEnergyMeter(id: `+id+`, input: {counterKey: "", modulus: 0}) { name counterKey modulus baseTemperature } }`)

	s.Record(testserver.Sample("text", "high"))
	for settings, want := range map[string]string{
		`pointKey: "oat"`:                                "which is no unit of power",
		`pointKey: "text"`:                               "holds no numbers",
		`pointKey: "bare", unit: "kVA"`:                  "is no unit of power",
		`pointKey: "kw", counterKey: "kw"`:               "is no counter",
		`pointKey: "wh", counterKey: "mwh"`:              "both counters",
		`pointKey: "gas"`:                                "which an electric meter does not",
		`pointKey: "bare", kind: WATER`:                  "needs a unit of volume",
		`pointKey: "kw", counterKey: "gas", kind: OTHER`: "one measures energy and the other a volume",
		`pointKey: "kw", energyContent: 10`:              "is for a volume",
		`pointKey: "kw", modulus: 10`:                    "needs a counter",
		`pointKey: "wh", multiplier: -1`:                 "must be above 0",
		`pointKey: "kw", maxGap: "1s"`:                   "from 1m to 35d",
		`pointKey: "kw", outdoorKey: "wh"`:               "not in °C",
		`pointKey: "kw", baseTemperature: 15`:            "needs an outdoor point",
	} {
		s.Admin.Refused("INVALID", want, createMeter(`name: "M", `+settings))
	}
	s.Admin.Refused("NOT_FOUND", "no point", createMeter(`name: "M", pointKey: "typo"`))
	s.Admin.Refused("NOT_FOUND", "no tariff", createMeter(`name: "M", pointKey: "kw", tariffId: 1`))
	s.Admin.Refused("INVALID", "has no unit", `{ energyUsage(pointKey: "bare"`+between(day1, day2)+`) { name } }`)
	s.Admin.Refused("INVALID", "either meterId or pointKey", `{ energyUsage(`+between(day1, day2)+`) { name } }`)
	s.Admin.Refused("INVALID", "start before it ends", `{ energyUsage(pointKey: "kw"`+between(day2, day1)+`) { name } }`)
	s.series("kw", "2010-01-01", quarter, 1)
	s.Admin.Refused("LIMIT_EXCEEDED", "10 years", `{ energyUsage(pointKey: "kw"`+between("2000-01-01", day1)+`) { name } }`)
}

func TestAPolledPointHoldsItsValueAndIsNotOverdueUntilTwoHeartbeats(t *testing.T) {
	s := start(t)
	s.Admin.Must(`mutation($url: String!) {
		createModbusDevice(input: {key: "m", url: $url, points: [{name: "p", address: 0, unit: "kW"}]}) { id }
	}`, vars{"url": modbustest.Start(t).URL})
	s.Admin.Await(`{"point":{"value":0}}`, `{ point(key: "m/p") { value } }`)
	s.Record(testserver.SampleAt("m/p", 8, -2*quarter))
	s.Admin.Must(`mutation { createPoint(input: {key: "pushed", unit: "kW"}) { id } }`)
	s.Record(testserver.SampleAt("pushed", 8, -3*quarter), testserver.SampleAt("pushed", 0, -quarter))
	seen := func(key, from string) string {
		return s.usage(`pointKey: "`+key+`"`, "2026-03-02 "+from, "2026-03-03").Get(`[total.consumption,total.coverage,gaps.#,timeZone]`).Raw
	}
	assert.JSONEq(t, `[4,1,0,"UTC"]`, seen("m/p", "10:30"))
	assert.JSONEq(t, `[2,1,0,"UTC"]`, seen("pushed", "10:15"))
	s.Clock.Advance(3 * quarter)
	assert.JSONEq(t, `[2,0.333333333,1,"UTC"]`, seen("pushed", "10:15"))
}

func TestACommonLoadFactorWeighsEachMeterByItsTime(t *testing.T) {
	s := start(t)
	for _, key := range []string{"old", "new", "idle"} {
		s.point(key, "kW")
		s.meter(`pointKey: "` + key + `", interpolation: STEP`)
	}
	totals := func() string {
		return s.Admin.Must(`{ energySummary(` + between(day1, day2) + `) { totals { peakDemand loadFactor } } }`).Get("energySummary.totals.0").Raw
	}
	assert.JSONEq(t, `{"peakDemand": null, "loadFactor": null}`, totals())
	s.series("idle", day1+" 08:00", quarter, 0, 0, 0)
	assert.JSONEq(t, `{"peakDemand": 0, "loadFactor": null}`, totals(), "a peak of 0 is known")
	s.series("old", day1+" 08:00", quarter, 40, 0, 0)
	s.series("new", day1+" 12:00", quarter, 10, 10, 10)
	assert.JSONEq(t, `{"peakDemand": 40, "loadFactor": 0.375}`, totals(), "20 kW for half an hour, then 10 kW for another")
}

func TestASummaryAddsOnlyWhatBelongsTogether(t *testing.T) {
	s := start(t)
	s.point("a", "kW")
	s.point("water", "m³")
	s.Admin.Must(`mutation { createPoint(input: {key: "b", unit: "kW"}) { id } }`)
	s.series("a", day1+" 12:00", quarter, 40, 0, 0)
	s.series("b", day1+" 12:00", quarter, 8, 32, 0)
	s.series("water", day1+" 12:00", quarter, 1, 2, 3)
	euros, dollars := s.tariff("eur", `kind: FLAT, energyRate: 2`), s.tariff("USD", `kind: FLAT, energyRate: 3`)
	const name = "=1+1 <script> 🔌\n\"x\", y"
	s.Admin.Must(`mutation($name: String!) { createEnergyMeter(input: {name: $name, pointKey: "a", interpolation: STEP, `+euros+`}) { id } }`,
		vars{"name": name})
	s.meter(`pointKey: "b", interpolation: STEP, ` + dollars)
	s.meter(`pointKey: "water", kind: WATER, ` + euros)
	submeter := s.meter(`pointKey: "a", interpolation: STEP, submeter: true, ` + euros)

	query := func(selection string) string {
		return `{ energySummary(` + selection + between(day1, day2) + `) {
			meters { name } totals { kind unit meters consumption peakDemand loadFactor } costs { currency amount } } }`
	}
	summary := func(selection string) string {
		return s.Admin.Must(query(selection)).Get(`energySummary.[meters.#,totals.#.@values,costs.#.@values]`).Raw
	}
	assert.JSONEq(t, `[4, [["ELECTRIC","kWh",2,20,48,0.833333333], ["WATER","m³",1,2,4,1]], [["EUR",24],["USD",30]]]`, summary(""))
	assert.JSONEq(t, `[3, [["ELECTRIC","kWh",1,10,40,0.5], ["WATER","m³",1,2,4,1]], [["EUR",24]]]`, summary(`assetKey: "hq"`))
	assert.JSONEq(t, `[1, [["ELECTRIC","kWh",1,10,40,0.5]], [["EUR",20]]]`, summary(strings.Replace(submeter, "Id", "Ids", 1)))
	s.Admin.Refused("NOT_FOUND", "no meter", query(`meterIds: [1]`))

	rows, err := csv.NewReader(strings.NewReader(s.Admin.Must(`{ energyCsv(` + between(day1, "2026-02-04") + `) }`).Get("energyCsv").Str)).ReadAll()
	require.NoError(t, err)
	require.Len(t, rows, 9)
	assert.Equal(t, "'"+name, rows[1][1])
	assert.Equal(t, "ELECTRIC,2026-02-02T00:00:00+01:00,2026-02-03T00:00:00+01:00,kWh,10,0,0,0.020833333,20,40,2026-02-02T12:00:00+01:00,0.5,20,EUR,,",
		strings.Join(rows[1][2:], ","))
	assert.Empty(t, rows[2][6], "a day with no readings is not 0")

	energyOnly, _ := s.Key("energy:read", "energy:manage")
	energyOnly.Refused("FORBIDDEN", "points:read", query(""))
	energyOnly.Refused("FORBIDDEN", "points:read", createMeter(`name: "M", pointKey: "a"`))
	reader, _ := s.Key("energy:read", "points:read")
	assert.Len(t, reader.Must(query(`assetKey: "hq"`)).Get("energySummary.meters").Array(), 3)
	tenant := s.Realm("tenant")
	tenant.Expect(`{"energySummary": {"meters": [], "totals": [], "costs": []}}`, query(""))
	tenant.Must(`mutation { createPoint(input: {key: "own"}) { id } }`)
	tenant.Refused("NOT_FOUND", "no point", createMeter(`name: "M", pointKey: "a"`))
	tenant.Refused("NOT_FOUND", "no tariff", createMeter(`name: "M", pointKey: "own", `+euros))
	tenant.Refused("NOT_FOUND", "no meter", `{ energyUsage(`+submeter+between(day1, day2)+`) { name } }`)
}
