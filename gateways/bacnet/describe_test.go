package bacnet

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/bacnet/bacnettest"
	"github.com/fieldgraph/fieldgraph/gateways/bacnet/codec"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

func TestDescribe(t *testing.T) {
	t.Parallel()
	for name, faults := range map[string]bacnettest.Faults{"several at once": {}, "one by one": {NoRPM: true}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			config := airHandler(7)
			sim := bacnettest.Start(t, config)
			sim.Misbehave(faults)
			var progress []string
			got, err := newHarness(t).Describe(t.Context(), *deviceAt(sim.Addr(), config).Bacnet, func(done, total int) {
				progress = append(progress, fmt.Sprint(done, "/", total))
			})
			require.NoError(t, err)
			assert.Equal(t, []string{"0/4", "4/4"}, progress)
			assert.Equal(t, &gateway.BacnetDescription{
				BacnetIdentity: gateway.BacnetIdentity{Instance: 7, Address: sim.Addr().String(), VendorID: 555, MaxAPDU: 1476},
				Name:           "AHU", Vendor: "Example Controls", Model: "Simulator", Firmware: "1.0", Skipped: 2,
				Objects: []gateway.BacnetObjectDescription{{
					BacnetObject: model.BacnetObject{Type: model.BacnetAnalogInput, Instance: 1},
					Name:         "Supply Temp", Description: "After the coil", Unit: "°C",
				}, {
					BacnetObject: model.BacnetObject{Type: model.BacnetAnalogOutput, Instance: 1, Commandable: true},
					Name:         "Valve", Unit: "%", Writable: true,
				}, {
					BacnetObject: model.BacnetObject{Type: model.BacnetBinaryValue, Instance: 1, Commandable: true, StateTexts: []string{"Stop", "Run"}},
					Name:         "Fan", Writable: true,
				}, {
					BacnetObject: model.BacnetObject{Type: model.BacnetMultiStateValue, Instance: 1, StateTexts: []string{"Off", "Heat", "Cool"}},
					Name:         "Mode", Min: new(1.0), Max: new(3.0),
				}},
			}, got)
		})
	}
}

func TestLimitsThatMeanNothingAreLeftOut(t *testing.T) {
	t.Parallel()
	limits := func(low, high codec.Real) [2]*float64 {
		object := describeObject(valve, properties{
			codec.PropMinPresValue: {values: []codec.Value{low}}, codec.PropMaxPresValue: {values: []codec.Value{high}},
		})
		return [2]*float64{object.Min, object.Max}
	}
	assert.Equal(t, [2]*float64{new(0.1), new(100.0)}, limits(0.1, 100))
	assert.Equal(t, [2]*float64{new(0.0), nil}, limits(0, 3.4e38))
	assert.Equal(t, [2]*float64{}, limits(0, 0))
}

// Pitfall B1: a list of 3,563 objects is read from a device that cannot send it whole.
func TestLongObjectLists(t *testing.T) {
	t.Parallel()
	twice := func(frame codec.Frame) []codec.Frame { return []codec.Frame{frame, frame} }
	noLength := dropping(func(apdu codec.APDU) bool {
		read, err := codec.DecodeReadProperty(apdu.Data)
		return asks(apdu, codec.ServiceReadProperty) && err == nil && read.Index != nil && *read.Index == 0
	})
	for name, c := range map[string]struct {
		objects           int
		segments          bool
		faults            bacnettest.Faults
		requests, replies meddler
		failure           string
	}{
		"by index":                 {objects: 3563},
		"by index, one by one":     {objects: 200, faults: bacnettest.Faults{NoRPM: true}},
		"index 0 gets no answer":   {objects: 200, requests: noLength},
		"the length is too high":   {objects: 200, faults: bacnettest.Faults{ClaimedObjects: 15000}},
		"the length is absurd":     {objects: 200, faults: bacnettest.Faults{ClaimedObjects: 4e9}, failure: "claims 4000000000 entries"},
		"in segments":              {objects: 3563, segments: true},
		"a segment is lost":        {objects: 900, segments: true, faults: bacnettest.Faults{DropSegment: 3}},
		"a window's end is lost":   {objects: 900, segments: true, faults: bacnettest.Faults{DropSegment: 5}},
		"the first segment is too": {objects: 900, segments: true, faults: bacnettest.Faults{DropSegment: 1}},
		"every segment is doubled": {objects: 900, segments: true, replies: twice},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			h, config := newHarness(t), sensors(7, c.objects)
			config.MaxAPDU, config.Segments = 480, c.segments
			sim := bacnettest.Start(t, config)
			sim.Misbehave(c.faults)
			relay := startRelay(h, sim.Addr())
			relay.meddle(c.requests, c.replies)
			settings := *deviceAt(relay.addr(), config).Bacnet
			if c.requests != nil {
				settings.Timeout = model.Span(surerTimeout)
			}
			got, err := h.Describe(t.Context(), settings, nil)
			if c.failure != "" {
				assert.Equal(t, errs.Unavailable, errs.CodeOf(err))
				require.ErrorContains(t, err, c.failure)
				return
			}
			require.NoError(t, err)
			require.Len(t, got.Objects, c.objects)
			for i, object := range got.Objects {
				require.Equal(t, config.Objects[i].Name, object.Name)
			}
			assert.Zero(t, sim.Oversized())
			if c.segments {
				assert.Zero(t, h.Links()[0].Exceptions+h.Links()[0].Malformed, "the list came whole")
			}
		})
	}
}

func TestStateTextsThatFitNoReply(t *testing.T) {
	t.Parallel()
	config := airHandler(7)
	config.MaxAPDU = 128
	for i := range 20 {
		config.Objects[3].StateTexts = append(config.Objects[3].StateTexts, fmt.Sprint("Night purge, stage ", i))
	}
	got, err := newHarness(t).Describe(t.Context(), *deviceAt(bacnettest.Start(t, config).Addr(), config).Bacnet, nil)
	require.NoError(t, err)
	assert.Equal(t, config.Objects[3].StateTexts, got.Objects[3].StateTexts)
}
