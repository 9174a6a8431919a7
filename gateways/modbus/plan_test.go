package modbus

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func TestNeighboursAreMergedWithinTheLimits(t *testing.T) {
	var points []*point
	for _, config := range []gateway.Point{
		at(4, model.ModbusUint16), at(0, model.ModbusUint32), at(4, model.ModbusBool, bit(3)),
		at(7, model.ModbusUint32), at(12, model.ModbusUint16), at(1, model.ModbusUint16, in(model.TableInput)),
		at(0, model.ModbusBool, in(model.TableCoil)), at(3, model.ModbusBool, in(model.TableCoil)),
	} {
		points = append(points, mustPoint(t, config))
	}
	var spans []string
	for _, b := range planBlocks(points, blockLimits{maxBlock: 8, maxGap: 2}) {
		spans = append(spans, b.span.String())
	}
	assert.Equal(t, []string{"COIL 0-3", "HOLDING 0-4", "HOLDING 7-8", "HOLDING 12", "INPUT 1"}, spans)
}

func TestEveryPointLiesWholeInOneBlockHoweverItIsSplit(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 300 {
		limits := blockLimits{maxBlock: 10 + random.IntN(116), maxGap: random.IntN(10)}
		var points []*point
		for range 1 + random.IntN(40) {
			config := at(random.IntN(200), []model.ModbusType{model.ModbusInt16, model.ModbusInt32, model.ModbusInt64}[random.IntN(3)])
			if random.IntN(4) == 0 {
				factorAt(config.Modbus.Address + 4 + random.IntN(6))(&config)
			}
			points = append(points, mustPoint(t, config))
		}
		seen := map[*point]int{}
		for pending := planBlocks(points, limits); len(pending) > 0; pending = pending[1:] {
			b := pending[0]
			require.LessOrEqual(t, b.span.size(), limits.maxBlock)
			parts := b.split()
			pending = slices.Concat(pending, parts)
			for _, p := range b.points {
				require.Equal(t, b.span, b.span.join(p.span))
				if parts == nil {
					require.Equal(t, b.span, p.span, "what cannot be split reads nothing extra")
					seen[p]++
				}
			}
		}
		for _, p := range points {
			require.Equal(t, 1, seen[p])
		}
	}
}
