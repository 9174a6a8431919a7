package modbus

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

func mustPoint(t *testing.T, config gateway.Point) *point {
	t.Helper()
	config.Writable = config.Modbus.Table == model.TableHolding
	p, err := newPoint(config, 125)
	require.NoError(t, err)
	return p
}

func TestValuesAndRegistersMatchBothWays(t *testing.T) {
	for name, c := range map[string]struct {
		point     gateway.Point
		registers []uint16
		value     model.Value
	}{
		"tenths":           {at(0, model.ModbusInt16, scaled(0.1, 0)), []uint16{215}, model.Float(21.5)},
		"three tenths":     {at(0, model.ModbusInt16, scaled(0.1, 0)), []uint16{3}, model.Float(0.3)},
		"offset":           {at(0, model.ModbusUint16, scaled(0.01, -273.15)), []uint16{29445}, model.Float(21.3)},
		"negative scale":   {at(0, model.ModbusInt16, scaled(-0.5, 0)), []uint16{0xFFFD}, model.Float(1.5)},
		"sixtieths":        {at(0, model.ModbusUint16, scaled(1.0/60, 0)), []uint16{111}, model.Float(1.85)},
		"least int8":       {at(0, model.ModbusInt8), []uint16{0xFF80}, model.Int(-128)},
		"greatest uint8":   {at(0, model.ModbusUint8), []uint16{0x00FF}, model.Int(255)},
		"16 bits swapped":  {at(0, model.ModbusUint16, ordered(model.OrderBADC)), []uint16{0x3412}, model.Int(0x1234)},
		"ABCD":             {at(0, model.ModbusUint32), []uint16{0x0102, 0x0304}, model.Int(0x01020304)},
		"CDAB":             {at(0, model.ModbusUint32, ordered(model.OrderCDAB)), []uint16{0x0304, 0x0102}, model.Int(0x01020304)},
		"BADC":             {at(0, model.ModbusUint32, ordered(model.OrderBADC)), []uint16{0x0201, 0x0403}, model.Int(0x01020304)},
		"DCBA":             {at(0, model.ModbusUint32, ordered(model.OrderDCBA)), []uint16{0x0403, 0x0201}, model.Int(0x01020304)},
		"64 bits CDAB":     {at(0, model.ModbusInt64, ordered(model.OrderCDAB)), []uint16{4, 3, 2, 0x7001}, model.Int(0x7001000200030004)},
		"least int64":      {at(0, model.ModbusInt64), []uint16{0x8000, 0, 0, 0}, model.Int(math.MinInt64)},
		"odd uint64":       {at(0, model.ModbusUint64), []uint16{0x8000, 0, 0, 1}, model.Uint(1<<63 + 1)},
		"float32":          {at(0, model.ModbusFloat32), []uint16{0x41AA, 0x6666}, model.Float(21.3)},
		"scaled float32":   {at(0, model.ModbusFloat32, scaled(0.001, 0)), []uint16{0x41AA, 0x6666}, model.Float(0.0213)},
		"float64":          {at(0, model.ModbusFloat64), []uint16{0x3FB9, 0x9999, 0x9999, 0x999A}, model.Float(0.1)},
		"boolean register": {at(0, model.ModbusBool), []uint16{1}, model.Bool(true)},
		"text":             {at(0, model.ModbusString, length(3), ordered(model.OrderCDAB)), []uint16{0xC2B0, 0x4300, 0}, model.Text("°C")},
		"swapped text":     {at(0, model.ModbusString, length(2), ordered(model.OrderDCBA)), []uint16{0x6261, 0x6463}, model.Text("abcd")},
	} {
		t.Run(name, func(t *testing.T) {
			p := mustPoint(t, c.point)
			assert.Equal(t, gateway.Reading{Value: c.value}, p.reading(window{values: c.registers}))
			registers, err := p.encode(c.value, window{})
			require.NoError(t, err)
			assert.Equal(t, c.registers, registers)
		})
	}
}

func TestOddRegistersReadAsNoValueOrAsCleanOnes(t *testing.T) {
	for name, c := range map[string]struct {
		point     gateway.Point
		registers []uint16
		want      gateway.Reading
	}{
		"NaN":                  {at(0, model.ModbusFloat32), []uint16{0x7FC0, 0}, gateway.Reading{Fault: "the device sent NaN, which is not a finite number"}},
		"infinity":             {at(0, model.ModbusFloat64), []uint16{0x7FF0, 0, 0, 0}, gateway.Reading{Fault: "the device sent +Inf, which is not a finite number"}},
		"NaN as no value":      {at(0, model.ModbusFloat32, ordered(model.OrderCDAB), noValue("0x7fc00000")), []uint16{0, 0x7FC0}, gateway.Reading{}},
		"overflow":             {at(0, model.ModbusUint16, scaled(1e308, 0)), []uint16{9}, gateway.Reading{Fault: "the scaled value is too large for a number"}},
		"no factor":            {at(0, model.ModbusInt16, factorAt(1)), []uint16{5, 0x8000}, gateway.Reading{}},
		"wild factor":          {at(0, model.ModbusInt16, factorAt(1)), []uint16{5, 11}, gateway.Reading{Fault: "the scale factor 11 is outside -10 to 10"}},
		"factor first":         {at(1, model.ModbusInt16, factorAt(0), scaled(2, 1)), []uint16{0xFFFF, 3}, gateway.Reading{Value: model.Float(1.6)}},
		"bit of no value":      {at(0, model.ModbusBool, bit(0), noValue("0xFFFF")), []uint16{0xFFFF}, gateway.Reading{}},
		"int8 in the low byte": {at(0, model.ModbusInt8), []uint16{0x00F6}, gateway.Reading{Value: model.Int(-10)}},
		"more than int8":       {at(0, model.ModbusInt8), []uint16{0xFF05}, gateway.Reading{Fault: "the device sent 0xFF05, which does not fit INT8"}},
		"more than uint8":      {at(0, model.ModbusUint8), []uint16{0x0100}, gateway.Reading{Fault: "the device sent 0x0100, which does not fit UINT8"}},
		"negative zero":        {at(0, model.ModbusFloat32), []uint16{0x8000, 0}, gateway.Reading{Value: model.Int(0)}},
		"leftovers in text":    {at(0, model.ModbusString, length(3)), []uint16{0x6120, 0x0062, 0x6364}, gateway.Reading{Value: model.Text("a")}},
		"text is not UTF-8":    {at(0, model.ModbusString, length(1)), []uint16{0xB043}, gateway.Reading{Value: model.Text("\uFFFDC")}},
		"any non-zero is on":   {at(0, model.ModbusBool), []uint16{0x0100}, gateway.Reading{Value: model.Bool(true)}},
	} {
		assert.Equal(t, c.want, mustPoint(t, c.point).reading(window{values: c.registers}), name)
	}
}

func TestValuesThatAPointCannotHoldAreRefused(t *testing.T) {
	for message, c := range map[string]struct {
		point gateway.Point
		value model.Value
	}{
		"not writable":                       {at(0, model.ModbusInt16, in(model.TableInput)), model.Int(1)},
		"takes a number value, not true":     {at(0, model.ModbusInt16), model.Bool(true)},
		"takes a number value, not null":     {at(0, model.ModbusInt16), model.Value{}},
		"takes a boolean value, not 1":       {at(0, model.ModbusBool, bit(1)), model.Int(1)},
		"-1 is outside 0 to 65535":           {at(0, model.ModbusUint16), model.Int(-1)},
		"outside -3276.8 to 3276.7":          {at(0, model.ModbusInt16, scaled(0.1, 0)), model.Float(3276.8)},
		"9223372036854775808 is outside":     {at(0, model.ModbusInt64), model.Uint(1 << 63)},
		"128 is outside -128 to 127":         {at(0, model.ModbusInt8), model.Int(128)},
		"256 is outside 0 to 255":            {at(0, model.ModbusUint8), model.Int(256)},
		"outside the range of FLOAT32":       {at(0, model.ModbusFloat32), model.Float(1e39)},
		"21.55 lies between 21.5 and 21.6":   {at(0, model.ModbusInt16, scaled(0.1, 0)), model.Float(21.55)},
		"0xFFFF, which stands for no value":  {at(0, model.ModbusInt16, noValue("0xFFFF")), model.Int(-1)},
		"does not fit UINT16 with any scale": {at(0, model.ModbusUint16, factorAt(1)), model.Int(-5)},
		"5 lies between 0 and 10000000000":   {at(0, model.ModbusInt16, scaled(1e10, 0)), model.Int(5)},
		"room for 2":                         {at(0, model.ModbusString, length(1)), model.Text("°C")},
		"without NULs":                       {at(0, model.ModbusString, length(2)), model.Text("a\x00b")},
	} {
		assertRefused(t, mustPoint(t, c.point).checkValue(c.value), errs.Invalid, message)
	}
}

func TestFloatNoiseInAWrittenValueIsForgiven(t *testing.T) {
	registers, err := mustPoint(t, at(0, model.ModbusInt16, scaled(0.1, 0))).encode(model.Float(0.30000000000000004), window{})
	require.NoError(t, err)
	assert.Equal(t, []uint16{3}, registers)
}

func TestDecimalScalesGiveTheDecimalThatAPersonWouldWrite(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		raw, places := int32(random.Uint32()), random.IntN(7)
		p := mustPoint(t, at(0, model.ModbusInt32, scaled(math.Pow10(-places), 0)))
		want, err := strconv.ParseFloat(strconv.Itoa(int(raw))+"e-"+strconv.Itoa(places), 64)
		require.NoError(t, err)
		require.Equal(t, model.Float(want), p.reading(window{values: []uint16{uint16(raw >> 16), uint16(raw)}}).Value)
	}
}

func TestWritingBackWhatWasReadChangesNoBit(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	kinds := []model.ModbusType{
		model.ModbusInt16, model.ModbusUint16, model.ModbusInt32, model.ModbusUint32,
		model.ModbusInt64, model.ModbusUint64, model.ModbusFloat32, model.ModbusFloat64,
	}
	for range 5000 {
		kind := kinds[random.IntN(len(kinds))]
		config := at(0, kind, ordered(model.ByteOrder(model.OrderABCD.Values()[random.IntN(4)])))
		if typeWidths[kind] < 4 && kind != model.ModbusFloat32 {
			scaled([]float64{1, 0.1, -0.25, 1.0 / 3, 1000}[random.IntN(5)], float64(random.IntN(2000)-1000)/10)(&config)
		}
		p := mustPoint(t, config)
		registers := splitRegisters(random.Uint64(), p.own.size(), model.OrderABCD)
		if reading := p.reading(window{values: registers}); reading.Fault == "" {
			written, err := p.encode(reading.Value, window{})
			require.NoError(t, err)
			require.Equal(t, registers, written, "%+v", *config.Modbus)
		}
	}
}

func FuzzCodec(f *testing.F) {
	f.Add(uint8(1), uint8(0), 1.0, 0.0, -10.0, "", []byte{0, 0xF6})
	f.Add(uint8(3), uint8(0), 0.1, 0.0, 21.5, "0x8000", []byte{0, 215})
	f.Add(uint8(9), uint8(5), 1e300, -1.0, 1e-300, "", []byte{0x7F, 0xC0})
	f.Add(uint8(11), uint8(2), 1.0, 0.0, 0.0, "", []byte("a\xff\x00b"))
	f.Fuzz(func(t *testing.T, kind, layout uint8, scale, offset, number float64, pattern string, data []byte) {
		kinds, orders := model.ModbusBool.Values(), model.OrderABCD.Values()
		config := at(0, model.ModbusType(kinds[int(kind)%len(kinds)]), ordered(model.ByteOrder(orders[layout%4])), scaled(scale, offset), writable)
		if config.Modbus.Type == model.ModbusString {
			length(4)(&config)
		}
		if layout&4 != 0 {
			factorAt(4)(&config)
		}
		if pattern != "" {
			noValue(pattern)(&config)
		}
		p, err := newPoint(config, 125)
		if err != nil {
			require.Equal(t, errs.Invalid, errs.CodeOf(err))
			return
		}
		current := window{values: make([]uint16, 5)}
		for i := range min(len(data)/2, 5) {
			current.values[i] = binary.BigEndian.Uint16(data[2*i:])
		}

		reading := p.reading(current)
		require.True(t, reading.Fault == "" || reading.Value.IsNull(), "a fault comes with no value")
		text, _ := reading.Value.AsText()
		require.True(t, utf8.ValidString(text))
		require.NotContains(t, text, "\x00")

		for _, value := range []model.Value{reading.Value, model.Float(number)} {
			if err := p.checkValue(value); err != nil {
				require.Equal(t, errs.Invalid, errs.CodeOf(err))
			} else if registers, err := p.encode(value, current); err == nil {
				require.Len(t, registers, p.own.size())
				require.NotContains(t, p.noValue, joinRegisters(registers, p.order))
			}
		}
	})
}
