// Package e2e tests the real binary from outside, with other people's clients and devices.
package e2e

import (
	"testing"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
)

func TestMain(m *testing.M) { process.Main(m) }

const recordSamples = `mutation($samples: [SampleInput!]!) { recordSamples(samples: $samples) { accepted } }`

func record(c *client.Client, key string, value any) {
	c.Expect(`{"recordSamples":{"accepted":1}}`, recordSamples, client.Vars{"samples": []client.Vars{{"key": key, "value": value}}})
}

func watchHighLimit(c *client.Client, key string, limit float64) {
	c.Must(`mutation($key: String!, $limit: Float) { createAlarmRule(input: {pointKey: $key, kind: HIGH_LIMIT, limit: $limit}) { id } }`,
		client.Vars{"key": key, "limit": limit})
}
