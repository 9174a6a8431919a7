package building_test

import (
	"context"
	"math"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/demo/building"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

// site is a running building, seen only through its description and its registers.
type site struct {
	t        *testing.T
	clock    *clockwork.FakeClock
	building *building.Building
	units    map[string]uint8
	points   map[string]building.Point
}

func startSite(t *testing.T, at time.Time) *site {
	s := &site{t: t, clock: clockwork.NewFakeClockAt(at), units: map[string]uint8{}, points: map[string]building.Point{}}
	s.building = building.New(s.clock)
	for _, device := range building.Devices() {
		for _, point := range device.Points {
			key := device.Key + "/" + point.Name
			require.NotContains(t, s.points, key)
			s.units[key], s.points[key] = uint8(device.Unit), point
		}
	}
	var running sync.WaitGroup
	running.Go(func() { s.building.Run(t.Context()) })
	t.Cleanup(running.Wait)
	s.settle()
	return s
}

var morning = time.Date(2026, 6, 1, 9, 0, 0, 0, time.UTC)

func (s *site) settle() {
	ctx, cancel := context.WithTimeout(s.t.Context(), time.Minute)
	defer cancel()
	require.NoError(s.t, s.clock.BlockUntilContext(ctx, 1))
}

func (s *site) wait(d time.Duration) {
	s.clock.Advance(d)
	s.settle()
}

func (s *site) value(key string) float64 {
	require.Contains(s.t, s.points, key)
	r := s.points[key].Register
	table := make([]uint16, 16)
	require.NoError(s.t, s.building.Read(s.units[key], r.Table, 0, table))
	w := table[r.Address:]
	switch {
	case r.Bit != nil:
		return float64(w[0] >> *r.Bit & 1)
	case r.ScaleFactorAddress != nil:
		return float64(w[0]) * math.Pow10(int(int16(table[*r.ScaleFactorAddress])))
	case r.Type == model.ModbusFloat32 && r.ByteOrder == model.OrderCDAB:
		return float64(math.Float32frombits(uint32(w[1])<<16 | uint32(w[0])))
	case r.Type == model.ModbusFloat32:
		return float64(math.Float32frombits(uint32(w[0])<<16 | uint32(w[1])))
	case r.Type == model.ModbusUint64:
		return float64(uint64(w[0])<<48|uint64(w[1])<<32|uint64(w[2])<<16|uint64(w[3])) * r.Scale
	default:
		return float64(w[0]) * r.Scale
	}
}

func (s *site) write(key string, value float64) error {
	r := s.points[key].Register
	return s.building.Write(s.units[key], r.Table, uint16(r.Address), []uint16{uint16(math.Round(value / r.Scale))})
}

// transitions runs the building and returns, by point, the seconds at which alarms raise and clear.
func (s *site) transitions(seconds int) map[string][]int {
	changes := map[string][]int{}
	heldFor := map[string]time.Duration{}
	for second := 1; second <= seconds; second++ {
		s.wait(time.Second)
		for _, rule := range building.AlarmRules() {
			key := rule.PointKey
			beyond := s.value(key) - rule.Limit
			if !rule.High {
				beyond = -beyond
			}
			changing, delay := beyond > 0, rule.OnDelay
			if active := len(changes[key])%2 == 1; active {
				changing, delay = beyond < -rule.Deadband, rule.OffDelay
			}
			if heldFor[key] += time.Second; !changing {
				heldFor[key] = 0
			} else if heldFor[key] > delay {
				changes[key], heldFor[key] = append(changes[key], second), 0
			}
		}
	}
	return changes
}

func TestOneAlarmComesAndGoesByItself(t *testing.T) {
	changes := startSite(t, morning).transitions(900)
	require.Len(t, changes, 1)
	times := changes["zone-3/co2"]
	require.Len(t, times, 10)
	for cycle, pair := range slices.Collect(slices.Chunk(times, 2)) {
		assert.InDelta(t, 20, pair[0]-180*cycle, 8, "raised in cycle %d", cycle)
		assert.InDelta(t, 63, pair[1]-180*cycle, 12, "cleared in cycle %d", cycle)
	}
}

func TestEveryDeviceWithAControllerMovesEverySecond(t *testing.T) {
	s := startSite(t, morning)
	snapshot := func(device building.Device) (values []float64) {
		for _, point := range device.Points {
			values = append(values, s.value(device.Key+"/"+point.Name))
		}
		return values
	}
	for _, device := range building.Devices() {
		if device.Key == "tank" { // It waits for a program to move its valve.
			continue
		}
		for range 60 {
			before := snapshot(device)
			s.wait(time.Second)
			require.NotEqual(t, before, snapshot(device), device.Key)
		}
	}
}

func TestTemperaturesFollowTheirSetpoints(t *testing.T) {
	s := startSite(t, morning)
	require.NoError(t, s.write("ahu/supply-setpoint", 24))
	require.NoError(t, s.write("zone-2/setpoint", 16))
	assert.InDelta(t, 24, s.value("ahu/supply-setpoint"), 1e-9)

	s.wait(30 * time.Second)
	assert.InDelta(t, 24, s.value("ahu/supply-temp"), 0.5)
	assert.InDelta(t, 16, s.value("zone-2/temp"), 0.7)
	assert.InDelta(t, 21, s.value("zone-1/temp"), 0.7)
}

func TestStoppingTheFanShowsEverywhere(t *testing.T) {
	s := startSite(t, morning)
	power := s.value("meter/power")
	require.NoError(t, s.write("ahu/fan-command", 0))
	s.wait(5 * time.Second)
	assert.Zero(t, s.value("ahu/fan-status"))
	assert.Less(t, s.value("meter/power"), power-2)
	assert.Len(t, s.transitions(60), len(building.AlarmRules()), "every rule raises")

	require.NoError(t, s.write("ahu/fan-command", 1))
	s.wait(10 * time.Second)
	assert.EqualValues(t, 1, s.value("ahu/fan-status"))
	assert.Greater(t, s.value("ahu/duct-pressure"), 200.0)
}

func TestTheMeterAddsUpAndSurvivesARestart(t *testing.T) {
	s := startSite(t, morning)
	assert.InDelta(t, s.value("meter/power"), 3*s.value("meter/voltage")*s.value("meter/current")/1000, 0.05)
	before := s.value("meter/energy")
	s.wait(time.Hour)
	assert.InDelta(t, 16, s.value("meter/energy")-before, 3)
	assert.Greater(t, startSite(t, s.clock.Now()).value("meter/energy"), s.value("meter/energy"))
}

func TestBadRequestsGetExceptionsAndChangeNothing(t *testing.T) {
	s := startSite(t, morning)
	code := func(err error) uint8 {
		var refusal interface{ ModbusException() uint8 }
		require.ErrorAs(t, err, &refusal)
		return refusal.ModbusException()
	}
	assert.EqualValues(t, 3, code(s.write("ahu/supply-setpoint", 24.1)))
	assert.EqualValues(t, 2, code(s.write("meter/voltage", 100)))
	assert.EqualValues(t, 2, code(s.building.Write(1, model.TableHolding, 0, []uint16{200, 200})))
	assert.EqualValues(t, 2, code(s.building.Read(1, model.TableInput, 10, make([]uint16, 7))))
	assert.EqualValues(t, 0x0B, code(s.building.Read(99, model.TableInput, 0, make([]uint16, 1))))
	assert.InDelta(t, 16, s.value("ahu/supply-setpoint"), 1e-9)
}
