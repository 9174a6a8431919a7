package registermap_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/registermap"
)

func pick[T any](random *rand.Rand, from ...T) T { return from[random.IntN(len(from))] }

func maybe[T any](random *rand.Rand, value T) *T { return pick(random, nil, &value) }

func awkwardText(random *rand.Rand) string {
	pieces := []string{"=1+1", "-", "+", "@", "'", `"`, ",", ";", "|", "°C", "a  b", "Reserved", "Address", `\n`, "\u200b", "[", "2024-01-01", "0x1", "id:7"}
	return pick(random, pieces...) + pick(random, "", pick(random, pieces...))
}

func awkwardNumber(random *rand.Rand) float64 {
	return pick(random, 0.1, 1.125, -1.125, 1.0/60, 1000, 1e-300, -1e300, random.NormFloat64())
}

func randomPoint(random *rand.Rand, name string) model.ModbusPointInput {
	p := model.ModbusPointInput{
		Name: name, Address: pick(random, 0, 7, 40001, random.IntN(65000)), Scale: new(1.0),
		Table:     model.ModbusTable(pick(random, model.TableHolding.Values()...)),
		Type:      model.ModbusType(pick(random, model.ModbusBool.Values()...)),
		ByteOrder: model.ByteOrder(pick(random, model.OrderABCD.Values()...)),
		Deadband:  maybe(random, math.Abs(awkwardNumber(random))),
	}
	p.Label, p.Unit = maybe(random, awkwardText(random)), maybe(random, pick(random, "", " x\r\n", awkwardText(random)))
	p.Writable = new((p.Table == model.TableHolding || p.Table == model.TableCoil) && pick(random, true, false))
	p.Tags = pick(random, nil, []string{"floor=2", "temp"}, []string{"null"}, []string{awkwardText(random)})
	switch {
	case p.Table == model.TableCoil || p.Table == model.TableDiscrete:
		p.Type, p.RelinquishDefault = model.ModbusBool, maybe(random, model.Bool(false))
	case p.Type == model.ModbusBool:
		p.Bit, p.NoValue = maybe(random, random.IntN(16)), pick(random, nil, []string{"0xFFFF", "0X8000"})
	case p.Type == model.ModbusString:
		p.Length, p.RelinquishDefault = new(1+random.IntN(123)), maybe(random, model.Text(awkwardText(random)))
	default:
		p.Scale, p.Offset, p.ScaleFactorAddress = new(awkwardNumber(random)), new(awkwardNumber(random)), maybe(random, p.Address+4)
		low := pick(random, 0, awkwardNumber(random))
		p.Min, p.Max = maybe(random, low), maybe(random, pick(random, low, low+1))
		p.RelinquishDefault = maybe(random, model.Float(low))
	}
	return p
}

func inputsOf(m *registermap.Map) (points []model.ModbusPointInput) {
	for _, p := range m.Points {
		points = append(points, p.ModbusPointInput)
	}
	return points
}

func TestAnExportImportsAsTheSamePointsAndHoldsNoFormula(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		var points []model.ModbusPointInput
		for range random.IntN(12) {
			name := awkwardText(random)
			if !slices.ContainsFunc(points, func(p model.ModbusPointInput) bool { return p.Name == name }) {
				points = append(points, randomPoint(random, name))
			}
		}
		file := registermap.Export(points)
		m := read(t, file, wire)
		require.Empty(t, said(m.Skipped)+said(m.Warnings), "seed %d\n%s", seed, file)
		require.Equal(t, points, inputsOf(m), "seed %d\n%s", seed, file)

		rows, err := csv.NewReader(strings.NewReader(file)).ReadAll()
		require.NoError(t, err)
		for _, cell := range slices.Concat(rows...) {
			if _, err := strconv.ParseFloat(cell, 64); err != nil {
				require.NotRegexp(t, `^[-+=@\t\r]`, cell)
			}
		}
	}
}

func TestAMapKeepsWhatItDoesNotGive(t *testing.T) {
	edited := inputsOf(read(t, "Name,Address,Type,Unit,Divisor\nT,1,s32,°C,10\n", wire))
	edited[0].ByteOrder, edited[0].Tags, edited[0].Label = model.OrderCDAB, []string{"mine"}, new("Flow")
	edited[0].Writable, edited[0].Max = new(true), new(60.0)

	merged, warnings := read(t, "Name,Address,Type,Unit,Divisor,Min,Max\nT,1,s32,,100,,\nT,3,s32,,1,0,0\n", wire).Onto(edited)
	want := edited[0]
	want.Scale = new(0.01)
	assert.Equal(t, want, merged[0])
	assert.Equal(t, "T_3", merged[1].Name)

	assert.Contains(t, said(warnings), `2: the scale of "T" changes from 0.1 to 0.01, and its old min or max stays`)

	other, _ := read(t, "Name,Address\nPressure,1\n", wire).Onto(edited)
	assert.Equal(t, "Pressure", other[0].Name, "another name for the register is another point")
}

func TestLimitsOfZeroClearThoseOfAnExistingPoint(t *testing.T) {
	const header = "Name,Address,Min,Max\n"
	merged, warnings := read(t, header+"T,1,0,0\n", wire).Onto(inputsOf(read(t, header+"T,1,5,9\n", wire)))
	assert.Nil(t, merged[0].Min)
	assert.Nil(t, merged[0].Max)
	assert.Contains(t, said(warnings), "loses its limits")
}

func TestAnAssumedTableOverwritesNone(t *testing.T) {
	const file = "Name,Address,Access\nT,1,RW\n"
	existing := inputsOf(read(t, "Name,Address,Table,Type\nT,1,input,s16\n", wire))
	merged, _ := read(t, file, wire).Onto(existing)
	assert.Equal(t, existing, merged)
	merged, _ = read(t, file, options{Numbering: model.NumberingWire, Table: new(model.TableHolding)}).Onto(existing)
	assert.Equal(t, model.TableHolding, merged[0].Table)
}

func TestRepeatedNamesAreTheSameUnderEveryNumbering(t *testing.T) {
	for _, o := range []options{wire, oneBased, modicon} {
		m := read(t, "Name,Address\nT,40001\nT,40002.3\n", o)
		assert.Equal(t, []string{"T_40001", "T_40002.3"}, []string{m.Points[0].Name, m.Points[1].Name})
	}
}

// FuzzRead holds that every row is accounted for, and that the gateway takes every point.
func FuzzRead(f *testing.F) {
	f.Add("Name;Address;Type;Factor;Min;Max;Mode\na;40001;s8;10;-5;5;R/W\na;40002.3;bool;;;;R\n", uint8(2))
	f.Add("Title\tRegister\tFC\tSize\tType\tNo value\nx\t0x10\t3,16\t4\tfloat\t0x7FC00000\n", uint8(0))
	f.Add(registermap.Export([]model.ModbusPointInput{randomPoint(rand.New(rand.NewPCG(1, 1)), "p")}), uint8(0))
	f.Fuzz(func(t *testing.T, content string, numbering uint8) {
		m, err := registermap.Read([]byte(content), []options{wire, oneBased, modicon}[numbering%3])
		if err != nil {
			return
		}
		require.Equal(t, m.Rows, len(m.Points)+len(m.Skipped))
		device := gateway.Device{Key: "d", PollEvery: 1e9, Modbus: &model.ModbusSettings{
			URL: "tcp://127.0.0.1:1", Unit: 1, Timeout: model.Span(1e9), MaxBlock: 125,
		}}
		for i, p := range m.Points {
			device.Points = append(device.Points, gateway.Point{ID: int64(i + 1), Key: fmt.Sprint(i), Writable: *p.Writable, Modbus: &model.ModbusRegister{
				Table: p.Table, Address: p.Address, Type: p.Type, ByteOrder: p.ByteOrder, Bit: p.Bit, Length: p.Length,
				Scale: *p.Scale, Offset: model.Or(p.Offset, 0), ScaleFactorAddress: p.ScaleFactorAddress, NoValue: p.NoValue,
			}})
		}
		require.NoError(t, new(modbus.Driver).Check(device))
		again := read(t, registermap.Export(inputsOf(m)), wire)
		require.Equal(t, registermap.Export(inputsOf(m)), registermap.Export(inputsOf(again)))
	})
}
