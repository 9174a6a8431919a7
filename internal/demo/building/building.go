// Package building simulates a small office for the demo: an air handler, four zones, a hot water
// tank and an electricity meter, each with the registers of one Modbus unit. It does no I/O.
package building

import (
	"context"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"
)

// maxCatchUp bounds the work after a machine has slept.
const maxCatchUp = time.Hour

// Building is the running simulation. Read and Write make it the handler of a Modbus slave.
type Building struct {
	clock clockwork.Clock
	units map[uint8][]Point

	mu        sync.Mutex // Guards the fields below.
	plant     plant
	steppedTo time.Time
}

// New returns a building with its fan on and no alarm. It stands still until Run.
func New(clock clockwork.Clock) *Building {
	now := clock.Now()
	b := &Building{clock: clock, units: map[uint8][]Point{}, plant: newPlant(now), steppedTo: now}
	for _, device := range Devices() {
		b.units[uint8(device.Unit)] = device.Points
	}
	return b
}

// Run moves the building on every second, until ctx ends.
func (b *Building) Run(ctx context.Context) {
	for {
		timer := b.clock.NewTimer(b.catchUp())
		select {
		case <-timer.Chan():
		case <-ctx.Done():
			timer.Stop()
			return
		}
	}
}

// catchUp takes a step for each second that has passed, and returns the wait for the next.
func (b *Building) catchUp() time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := b.clock.Now()
	if now.Sub(b.steppedTo) > maxCatchUp {
		b.steppedTo = now.Add(-maxCatchUp)
	}
	for now.Sub(b.steppedTo) >= time.Second {
		b.plant.step()
		b.steppedTo = b.steppedTo.Add(time.Second)
	}
	return time.Second - now.Sub(b.steppedTo)
}
