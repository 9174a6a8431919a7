package graph_test

import (
	"fmt"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

var energyRange = fmt.Sprintf(`from: %q, to: %q`, testserver.At(-3*time.Hour), testserver.At(-time.Hour))

var energyExamples = map[string]string{
	"createEnergyMeter":  `input: {name: "walked", pointKey: SUBJECT, unit: "kW"}`,
	"createEnergyTariff": `input: {name: "walked", rates: {kind: FLAT, energyRate: 1}}`,
	"energyUsage":        `meterId: SUBJECT, ` + energyRange,
	"energySummary":      energyRange,
	"energyCsv":          energyRange,
}

// seedEnergy returns a text with the ids of two tariffs, and of a meter whose counter has a glitch and a gap.
func seedEnergy(c *client.Client, name, mark string) string {
	key := name + "-metered"
	var samples []vars
	for i, reading := range []float64{10, 0, 11, 12} {
		samples = append(samples, testserver.SampleAt(key, reading, -3*time.Hour+time.Duration(i)*10*time.Minute))
	}
	tariffs := c.Must(`mutation($mark: String!, $samples: [SampleInput!]!) {
		recordSamples(samples: $samples) { accepted }
		hourly: createEnergyTariff(input: {name: $mark, rates: {kind: TIME_OF_USE, periods: [{name: $mark, rate: 1}]}}) { id }
		tiered: createEnergyTariff(input: {name: $mark, rates: {kind: TIERED, tiers: [{rate: 1}]}}) { id }
	}`, vars{"mark": mark, "samples": samples})
	meter := c.Must(`mutation($mark: String!, $key: String!, $tariff: ID!) {
		createEnergyMeter(input: {name: $mark, pointKey: $key, unit: "kWh", tariffId: $tariff}) { id }
	}`, vars{"mark": mark, "key": key, "tariff": tariffs.Get("hourly.id").Str})
	return tariffs.Raw + meter.Raw
}
