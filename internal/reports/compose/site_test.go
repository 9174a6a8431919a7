package compose_test

import (
	"bytes"
	"os/exec"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/reports/compose"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func reading(kind model.SensorKind, value float64, at time.Time) model.MeasurementInput {
	return model.MeasurementInput{Kind: kind, Value: value, Time: &at}
}

func readings(kind model.SensorKind, from, to string, value func(time.Time) float64) (all []model.MeasurementInput) {
	for at := local(from); !at.After(local(to)); at = at.Add(30 * time.Minute) {
		all = append(all, reading(kind, value(at), at))
	}
	return all
}

// fridge reads 3 °C every half hour, with these exceptions. It is in order from −2 to 5, and up to 10 from 06:00 to 06:30.
func fridge(at time.Time) (value float64, sent bool) {
	switch {
	case between(at, "03-27 23:00", "03-28 01:00"):
		return 7, true
	case at.In(zone).Format("15:04") == "06:00":
		return 9, true
	case between(at, "03-29 10:30", "03-29 13:00"):
		return 0, false
	case between(at, "03-30 23:00", "04-01 00:00"):
		return -4, true
	default:
		return 3, true
	}
}

func runBistro(l *lab) {
	l.goTo(local("03-27 22:00"))
	l.site("bistro", "Bistro <b>=1+1 🥶", "HACCP")
	l.site("depot", "Depot", "CLIMATE")
	l.device("bistro", "fridge", "Fridge", "30m")
	l.device("bistro", "spare", "Spare", "30m")
	l.device("depot", "box", "Box", "30m")
	l.ingest("fridge", reading(model.SensorTemperature, 3, l.Clock.Now()), reading(model.SensorBattery, 80, l.Clock.Now()))
	l.Admin.Must(`mutation {
		updateSensor(key: "fridge/temperature", input: {range: {windows: [{rrule: "FREQ=DAILY;BYHOUR=6;BYMINUTE=0", duration: "30m", okMax: 10}]}}) { id }
		updatePoint(key: "fridge/temperature", input: {properties: [
			{name: "calibratedOn", value: "2025-03-20"}, {name: "calibrationDue", value: "2026-03-20"}, {name: "calibrationCertificate", value: "K-17"}
		]}) { id } }`)
	var unsent []model.MeasurementInput
	for at := local("03-27 22:30"); !at.After(local("03-31 01:00")); at = at.Add(30 * time.Minute) {
		value, sent := fridge(at)
		if sent {
			unsent = append(unsent, reading(model.SensorTemperature, value, at))
		}
		// What raises or clears an alarm is sent at once, and the rest in arrears.
		if value == 7 || value == -4 || at.Equal(local("03-28 01:00")) || at.Equal(local("03-30 22:30")) {
			l.goTo(at)
			l.ingest("fridge", unsent...)
			unsent = nil
		}
		if at.Equal(local("03-30 22:30")) {
			l.acknowledge("fridge", "Router replaced.")
		}
		if at.Equal(local("03-28 00:30")) {
			l.acknowledge("fridge/temperature", "Door was ajar.\nGoods checked.")
		}
	}
	l.ingest("box", readings(model.SensorTemperature, "03-27 22:00", "03-31 01:00", func(at time.Time) float64 {
		if at.Before(local("03-30 12:00")) {
			return 22
		}
		return 4
	})...)
	_, err := l.Services.Sensors.Move(l.ctx, "box", "bistro", new(local("03-30 12:00")))
	require.NoError(l.t, err)
}

func TestHACCP(t *testing.T) {
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *testserver.Server) {
		l := newLab(t, s)
		runBistro(l)
		monthly := spec(model.ReportHACCPMonthly, "bistro", "03-28 00:00", "03-31 00:00")
		require.NoError(t, l.composer.Check(l.ctx, monthly))
		text := l.text(monthly)
		has(t, text,
			"Monthly HACCP temperature record | Bistro <b>=1+1 🥶",
			"Period | 2026-03-28 – 2026-03-30\n",
			// (7 + 9/2 + 3×22.5) / 24; then a day of 23 hours, less a gap of 3; then (9/2 + 3×22.5 − 4) / 24.
			"Sat 2026-03-28 | 3.0 | 3.3 | 9.0 | 23 h | 1 h | 0 | 48\n",
			"Sun 2026-03-29 | 3.0 | 3.1 | 9.0 | 20 h | 0 | 3 h | 41\n",
			"Mon 2026-03-30 | −4.0 | 2.8 | 9.0 | 23 h | 1 h | 0 | 48\n",
			// 66 of 71 hours in range, and 68 recorded.
			"Fridge · Temperature | −2 … 5 °C * | −4.0 °C | 3.1 °C | 9.0 °C | 93.0 % | 95.8 % | 2\n",
			"* Other limits | −2 … 10 °C for 30 min, daily at 06:00\n",
			"Limits were broken. Excursions: 2; not acknowledged: 1; open at the end of the period: 1.",
			"Fridge · Temperature | 2026-03-27 23:00 / began earlier | 2026-03-28 01:00 | 2 h | 7.0 °C / (−2 … 5 °C) | "+
				"Door was ajar. / Goods checked. / — admin, 2026-03-28 00:30\n",
			"Fridge · Temperature | 2026-03-30 23:00 | still open | ≥ 2 h | −4.0 °C / (−2 … 5 °C) | Not acknowledged\n",
			"Fridge · Temperature | 2026-03-29 10:00 | 2026-03-29 13:00 | 3 h | Router replaced. / — admin, 2026-03-30 22:30\n",
			"Fridge · Temperature | shelly-h-t-gen3 | 2025-03-20 | 2026-03-20 / overdue | K-17",
			"Box · Temperature | shelly-h-t-gen3 | not recorded",
			"Box · Temperature | none set | 4.0 °C | 4.0 °C | 4.0 °C | – | 100.0 % | –\n",
			"Monitored here | 2026-03-30 12:00 – 2026-03-31 00:00\n",
			"Sensors with no limits set, whose time in range cannot be judged: 1.",
			"Devices that have never sent a reading: Spare\n")
		assert.NotContains(t, text, "Battery")
		has(t, l.text(spec(model.ReportClimateMonthly, "depot", "03-28 00:00", "03-31 00:00")),
			"Box · Temperature | none set | 22.0 °C | 22.0 °C | 22.0 °C | – | 100.0 %", "Box · Temperature | 0.0 % | 100.0 % | 0.0 % | 0.0 %\n")

		require.NoError(t, s.Services.Telemetry.Seal(l.ctx))
		assert.Equal(t, text, l.text(monthly), "sealed history reads the same")

		has(t, l.text(spec(model.ReportHACCPAnnual, "bistro", "01-01 00:00", "12-31 00:00")),
			"The period is not over. This report covers it up to 2026-03-31 01:00.",
			"March 2026 | −4.0 | 3.0 | 9.0 | 67 h | 4 h | 3 h |", "28 |  |  | 3.0 / 3.3 / 9.0\n")
		has(t, l.text(spec(model.ReportServerRoomUptime, "bistro", "03-28 00:00", "03-31 00:00")), "Fridge · Temperature | 92.957 % | 2 h | 1 h | 3 h\n")

		for _, empty := range []model.ReportSpec{
			spec(model.ReportHACCPMonthly, "bistro", "02-01 00:00", "03-01 00:00"), spec(model.ReportHACCPMonthly, "bistro", "05-01 00:00", "06-01 00:00"),
			spec(model.ReportHACCPMonthly, "depot", "03-30 12:00", "03-31 00:00"), spec(model.ReportEnergyMonthly, "bistro", "03-01 00:00", "04-01 00:00"),
		} {
			assert.ErrorIs(t, l.composer.Check(l.ctx, empty), compose.ErrEmptyPeriod)
			assert.Regexp(t, "There are no measurements|There is no meter", l.text(empty))
		}
		_, err := l.composer.Compose(access.SystemIn(t.Context(), 999), monthly)
		assert.Equal(t, errs.NotFound, errs.CodeOf(err), "another realm has no such site")

		t.Run("as a PDF in German", func(t *testing.T) {
			monthly.Language = model.ReportGerman
			file, err := document.PDF(l.document(monthly))
			require.NoError(t, err)
			read := exec.CommandContext(t.Context(), peer.Program(t, "pdftotext"), "-layout", "-", "-")
			read.Stdin = bytes.NewReader(file)
			text, err := read.Output()
			require.NoError(t, err)
			assert.Contains(t, string(text), "Bistro <b>=1+1 [U+1F976]")
			assert.Contains(t, string(text), "Seite 1 von")
			assert.Regexp(t, `Mo 30\.03\.2026 +−4,0 +2,8 +9,0 +23 ?h +1 ?h +0 +48`, string(bytes.ReplaceAll(text, []byte("\u00a0"), []byte(" "))))
		})
	})
}

func TestSitesOfOrdinaryPoints(t *testing.T) {
	l := newLab(t, testserver.Start(t, testserver.Options{}))
	l.site("hotel", "Hotel", "LEGIONELLA")
	l.goTo(local("03-10 00:00"))
	for key, unit := range map[string]string{"return": "°F", "setpoint": "°C", "leak": ""} {
		l.point(key, key, unit, key)
		l.Admin.Must(`mutation { updatePoint(key: "` + key + `", input: {parentKey: "hotel"}) { id } }`)
	}
	l.Admin.Must(`mutation { createAlarmRule(input: {pointKey: "return", kind: LOW_LIMIT, limit: 120, onDelay: "1h"}) { id } }`)
	from, to := local("03-04 00:00"), local("03-09 04:00")
	l.record("return", to, to, time.Hour, func(time.Time) any { return 140.0 }) // So that the rest is late, and raises no alarm.
	l.record("return", from, to, 15*time.Minute, func(at time.Time) any {
		switch {
		case between(at, "03-05 00:00", "03-05 06:00"):
			return 113.0 // 45 °C
		case between(at, "03-06 00:00", "03-06 00:30"):
			return 120.0
		default:
			return 140.0 // 60 °C
		}
	})
	l.record("leak", from, to, time.Hour, func(at time.Time) any { return between(at, "03-07 10:00", "03-07 12:00") })

	text := l.text(spec(model.ReportLegionellaQuarterly, "hotel", "03-05 00:00", "03-09 04:00")) // 100 hours.
	has(t, text,
		"return | 0.0 % | 6.0 % | 0.5 % | 0.0 % | 93.5 % | 0.0 % | 6 h\n",
		"return | 2026-03-05 00:00 | 2026-03-05 06:00 | 6 h | 113.0 °F / (> 120 °F) | No alarm was raised\n",
		"Excursions that were over within the alarm delay count as time out of range, but are not listed: 1.",
		"2026-03-05 – 2026-03-08 | 113.0 | 138.2 | 140.0 | 89 h 30 min | 6 h 30 min | 0 | 384\n",
		"2026-03-09 – 2026-03-09 | 140.0 |",
		"Rule last changed | ")
	assert.NotContains(t, text, "setpoint")
	has(t, l.text(spec(model.ReportServerRoomUptime, "hotel", "03-05 00:00", "03-09 04:00")),
		"leak | 2026-03-07 10:00 | 2026-03-07 12:00 | 2 h | wet / (dry) | No alarm was raised\n", "leak | dry |  |  | wet | 98.0 %", "leak | 98.000 % | 2 h | 2 h | 0\n")

	l.Admin.Must(`mutation { setRetention(input: {keep: "2d", downsampleTo: "2h"}) { keep } compactHistory { samples } }`)
	has(t, l.text(spec(model.ReportHACCPMonthly, "hotel", "03-05 00:00", "03-09 04:00")),
		"Older readings have been replaced by means", "Time recorded | 100.0 %")
}
