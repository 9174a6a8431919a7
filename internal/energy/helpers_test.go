package energy_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

type vars = client.Vars

// site is a server with the site hq, in Berlin.
type site struct{ *testserver.Server }

func furnish(s *testserver.Server) site {
	s.Admin.Must(`mutation { createAsset(input: {kind: SITE, key: "hq", name: "HQ", timeZone: "Europe/Berlin"}) { id } }`)
	return site{s}
}

func start(t *testing.T) site {
	t.Parallel()
	return furnish(testserver.Start(t, testserver.Options{}))
}

var berlin, _ = time.LoadLocation("Europe/Berlin")

// at reads a time such as 2025-03-30 or 2025-03-30 14:00 by the site's clock.
func at(text string) time.Time {
	t, err := time.ParseInLocation("2006-01-02 15:04"[:len(text)], text, berlin)
	if err != nil {
		panic(err)
	}
	return t
}

func (s site) point(key, unit string) {
	input := vars{"key": key, "parentKey": "hq"}
	if unit != "" {
		input["unit"] = unit
	}
	s.Admin.Must(`mutation($input: PointInput!) { createPoint(input: $input) { id } }`, vars{"input": input})
}

func (s site) series(key, from string, every time.Duration, values ...float64) {
	samples := make([]vars, len(values))
	for i, value := range values {
		samples[i] = vars{"key": key, "value": value, "time": at(from).Add(time.Duration(i) * every)}
	}
	s.Record(samples...)
}

func createMeter(settings string) string {
	return `mutation { createEnergyMeter(input: {` + settings + `}) { id } }`
}

func createTariff(currency, rates string) string {
	return fmt.Sprintf(`mutation { createEnergyTariff(input: {name: "T", currency: %q, rates: {%s}}) { id } }`, currency, rates)
}

// meter returns the argument by which a new meter is asked for.
func (s site) meter(settings string) string {
	return "meterId: " + s.Admin.Must(createMeter(`name: "M", `+settings)).Get("createEnergyMeter.id").Raw
}

// tariff returns the argument that names a new tariff.
func (s site) tariff(currency, rates string) string {
	return "tariffId: " + s.Admin.Must(createTariff(currency, rates)).Get("createEnergyTariff.id").Raw
}

func between(from, to string) string {
	return fmt.Sprintf(" from: %q, to: %q ", at(from).Format(time.RFC3339), at(to).Format(time.RFC3339))
}

const figures = `{ start end consumption estimated exported coverage averageDemand peakDemand peakAt loadFactor cost
	heatingDegreeDays coolingDegreeDays }`

func (s site) usage(arguments, from, to string) gjson.Result {
	return s.Admin.Must(`{ energyUsage(` + arguments + between(from, to) + `) {
		name kind unit demandUnit degreeDayUnit timeZone problem total ` + figures + ` buckets ` + figures + `
		gaps { start end } counterEvents { kind time before reading }
		bill { total currency lines { month kind name quantity unit rate amount ratcheted } }
	} }`).Get("energyUsage")
}
