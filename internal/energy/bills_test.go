package energy_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

const (
	flat      = `kind: FLAT, energyRate: 0.2, demandRate: 5`
	tiered    = `kind: TIERED, tiers: [{upTo: 5000, rate: 0.1}, {rate: 0.2}]`
	nightRate = `kind: TIME_OF_USE, periods: [
		{name: "Night", rate: 0.1, startHour: 22, endHour: 6}, {name: "Day", rate: 0.3, startHour: 6, endHour: 22}]`
	timeOfUse = `kind: TIME_OF_USE, periods: [{name: "Peak", rate: 0.3, days: WEEKDAYS, startHour: 8, endHour: 20},
		{name: "Off-peak", rate: 0.1, days: WEEKDAYS, startHour: 20, endHour: 8}, {name: "Weekend", rate: 0.05, days: WEEKENDS}]`
	demand = `kind: DEMAND, energyRate: 0.1, demandTiers: [{upTo: 40, rate: 10}, {rate: 15}], ratchetPercent: 80, monthlyCharge: 30`
)

// The load is that of the example in docs/energy.md: a steady 10 kW, and 100 kW in January's last hour.
func TestBillsMatchWorkedExamples(t *testing.T) {
	s := start(t)
	s.point("load", "kW")
	s.series("load", "2025-01-01", 30*24*time.Hour, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10)
	s.series("load", "2025-01-31 23:00", time.Hour, 100, 10)
	meter := s.meter(`pointKey: "load", maxGap: "35d", interpolation: STEP`)

	for _, c := range []struct {
		rates, from, to string
		total           float64
		lines           string
	}{
		// March has 743 hours, and October 745.
		{flat, "2025-03-01", "2025-04-01", 1536, `[["",7430,1486],["",10,50]]`},
		{flat, "2025-10-01", "2025-11-01", 1540, `[["",7450,1490],["",10,50]]`},
		{flat, "2025-02-01", "2025-03-01", 1394, `[["",6720,1344],["",10,50]]`},
		{nightRate, "2025-03-30", "2025-03-31", 55, `[["Night",70,7],["Day",160,48]]`},
		{nightRate, "2025-10-26", "2025-10-27", 57, `[["Night",90,9],["Day",160,48]]`},
		{nightRate, "2025-07-01 05:45", "2025-07-01 06:30", 1.75, `[["Night",2.5,0.25],["Day",5,1.5]]`},
		{timeOfUse, "2025-03-01", "2025-04-01", 1127.5, `[["Peak",2520,756],["Off-peak",2520,252],["Weekend",2390,119.5]]`},
		{timeOfUse, "2025-10-01", "2025-11-01", 1200.5, `[["Peak",2760,828],["Off-peak",2760,276],["Weekend",1930,96.5]]`},
		{tiered, "2025-03-01", "2025-04-01", 986, `[["0–5000",5000,500],["> 5000",2430,486]]`},
		{tiered, "2025-10-01", "2025-11-01", 990, `[["0–5000",5000,500],["> 5000",2450,490]]`},
		{tiered, "2025-06-21", "2025-06-22", 28, `[["0–5000",200,20],["> 5000",40,8]]`},
		{tiered, "2025-06-30", "2025-07-02", 72, `[["> 5000",240,48],["0–5000",240,24]]`},
		{demand, "2025-01-01", "2025-02-01", 2083, `[["",7530,753],["0–40",40,400],["> 40",60,900],["",1,30]]`},
		{demand, "2025-03-01", "2025-04-01", 1773, `[["",7430,743],["0–40",40,400],["> 40",40,600],["",1,30]]`},
		{demand, "2025-10-01", "2025-11-01", 1775, `[["",7450,745],["0–40",40,400],["> 40",40,600],["",1,30]]`},
		// The ratchet lets go after 11 months.
		{demand, "2025-12-01", "2026-01-01", 1774, `[["",7440,744],["0–40",40,400],["> 40",40,600],["",1,30]]`},
		{demand, "2026-01-01", "2026-02-01", 874, `[["",7440,744],["0–40",10,100],["",1,30]]`},
		{demand + ", ratchetMonths: 1", "2025-03-01", "2025-04-01", 873, `[["",7430,743],["0–40",10,100],["",1,30]]`},
	} {
		usage := s.usage(meter+" "+s.tariff("EUR", c.rates), c.from, c.to)
		assert.Equal(t, c.total, usage.Get("bill.total").Num, "%s from %s", c.rates, c.from)
		assert.JSONEq(t, c.lines, usage.Get("bill.lines.#.[name,quantity,amount]").Raw, "%s from %s", c.rates, c.from)
		var days float64
		for _, cost := range usage.Get("buckets.#.cost").Array() {
			days += cost.Num
		}
		assert.InDelta(t, c.total, days, 1e-6, "the days of %s from %s", c.rates, c.from)
	}

	priced := meter + " " + s.tariff("EUR", demand)
	assert.JSONEq(t, `[["2025-01","kW",false],["2025-01","kW",false],["2025-02","kW",true],["2025-02","kW",true]]`,
		s.usage(priced, "2025-01-01", "2025-03-01").Get(`bill.lines.#(kind=="DEMAND")#.[month,unit,ratcheted]`).Raw)
	cost := func(from, to string) float64 { return s.usage(priced, from, to).Get("bill.total").Num }
	assert.InDelta(t, 2083, cost("2024-06-01", "2025-01-31 23:07")+cost("2025-01-31 23:07", "2025-02-01"), 1e-6,
		"any cut leaves the sum as it is, and nothing is charged before the first sample")
	assert.Len(t, s.usage(meter+" period: HOUR", "2025-10-26", "2025-10-27").Get("buckets").Array(), 25)
	assert.JSONEq(t, `[6720,7430]`, s.usage(meter+" period: MONTH", "2025-02-01", "2025-04-01").Get("buckets.#.consumption").Raw)
	s.Admin.Refused("LIMIT_EXCEEDED", "the limit is 10000", `{ energyUsage(period: HOUR `+meter+between("2025-01-01", "2026-03-01")+`) { name } }`)
}

func TestATariffThatLeavesAPriceOpenIsRefused(t *testing.T) {
	s := start(t)
	const day = `kind: TIME_OF_USE, periods: [{name: "Day", rate: 1, startHour: 6, endHour: 22}, `
	for _, c := range [][2]string{
		{day + `{name: "Night", rate: 1, startHour: 22, endHour: 5}]`, "no period covers hour 5 (05:00) on weekdays"},
		{day + `{name: "Night", rate: 1, startHour: 21, endHour: 6}]`, `"Day" and "Night" overlap in hour 21 (21:00) on weekdays`},
		{day + `{name: "Night", rate: 1, startHour: 22, endHour: 6, days: WEEKDAYS}]`, "no period covers hour 0 (00:00) at weekends"},
		{day + `{name: "Night", rate: 1, startHour: 22, endHour: 25}]`, "from 0 to 24"},
		{`kind: FLAT`, "needs energyRate"},
		{`kind: FLAT, energyRate: -1`, "the energy rate must be from 0"},
		{`kind: FLAT, energyRate: 1, ratchetPercent: 50`, "a ratchet needs a price for demand"},
		{flat + `, ratchetPercent: 101`, "from 0 to 100"},
		{flat + `, ratchetMonths: 0`, "from 1 to 36"},
		{flat + `, tiers: [{rate: 1}]`, "takes no tiers"},
		{demand + `, demandRate: 1`, "takes no demandRate"},
		{`kind: TIERED, tiers: [{rate: 1}, {rate: 2}]`, "tier 1 needs a ceiling"},
		{`kind: TIERED, tiers: [{upTo: 5, rate: 1}, {upTo: 5, rate: 2}]`, "tier 2 must be above 5"},
	} {
		s.Admin.Refused("INVALID", c[1], createTariff("EUR", c[0]))
	}
	s.Admin.Refused("INVALID", "three letters", createTariff("=1+", flat))
	s.Admin.Expect(`{"energyTariffs": {"totalCount": 0}}`, `{ energyTariffs { totalCount } }`)
}
