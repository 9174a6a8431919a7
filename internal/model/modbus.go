package model

// ModbusTable is one of a Modbus device's four address spaces.
type ModbusTable string

// The tables.
const (
	TableHolding  ModbusTable = "HOLDING"
	TableInput    ModbusTable = "INPUT"
	TableCoil     ModbusTable = "COIL"
	TableDiscrete ModbusTable = "DISCRETE"
)

// Values lists the tables.
func (ModbusTable) Values() []string {
	return names(TableHolding, TableInput, TableCoil, TableDiscrete)
}

// ModbusType is how registers are read as a value.
type ModbusType string

// The types.
const (
	ModbusBool    ModbusType = "BOOL"
	ModbusInt8    ModbusType = "INT8"
	ModbusUint8   ModbusType = "UINT8"
	ModbusInt16   ModbusType = "INT16"
	ModbusUint16  ModbusType = "UINT16"
	ModbusInt32   ModbusType = "INT32"
	ModbusUint32  ModbusType = "UINT32"
	ModbusInt64   ModbusType = "INT64"
	ModbusUint64  ModbusType = "UINT64"
	ModbusFloat32 ModbusType = "FLOAT32"
	ModbusFloat64 ModbusType = "FLOAT64"
	ModbusString  ModbusType = "STRING"
)

// Values lists the types.
func (ModbusType) Values() []string {
	return names(ModbusBool, ModbusInt8, ModbusUint8, ModbusInt16, ModbusUint16, ModbusInt32, ModbusUint32,
		ModbusInt64, ModbusUint64, ModbusFloat32, ModbusFloat64, ModbusString)
}

// ByteOrder is the order of a value's bytes on the wire, A being the most significant.
type ByteOrder string

// The byte orders.
const (
	OrderABCD ByteOrder = "ABCD"
	OrderCDAB ByteOrder = "CDAB"
	OrderBADC ByteOrder = "BADC"
	OrderDCBA ByteOrder = "DCBA"
)

// Values lists the byte orders.
func (ByteOrder) Values() []string { return names(OrderABCD, OrderCDAB, OrderBADC, OrderDCBA) }

// ModbusSettings says how to reach a Modbus device, with every default filled in.
// It is stored as JSON, so the field tags are part of the stored format.
type ModbusSettings struct {
	// URL is tcp://host:502, rtuovertcp://host:4001 or rtu:///dev/ttyUSB0?baud=9600&parity=E.
	URL  string `json:"url"`
	Unit int    `json:"unit"`
	// Timeout is how long one reply may take.
	Timeout Duration `json:"timeout"`
	// ConnectPause is the wait between connecting and the first request.
	ConnectPause Duration `json:"connectPause"`
	// RequestGap is the wait between a reply and the next request.
	RequestGap Duration `json:"requestGap"`
	// WriteMultiple makes single writes use functions 15 and 16 in place of 5 and 6.
	WriteMultiple bool `json:"writeMultiple"`
	// MaxBlock is the most registers that one read may ask for.
	MaxBlock int `json:"maxBlock"`
	// MaxGap is the most unused addresses that one read may span between two points.
	MaxGap int `json:"maxGap"`
}

// ModbusRegister says where a point lies in a Modbus device and how it is coded, with every
// default filled in. It is stored as JSON, so the field tags are part of the stored format.
type ModbusRegister struct {
	Table ModbusTable `json:"table"`
	// Address is as sent on the wire, from 0.
	Address int `json:"address"`
	// Type is always BOOL for coils, discrete inputs and single bits.
	Type      ModbusType `json:"type"`
	ByteOrder ByteOrder  `json:"byteOrder"`
	// Bit picks one bit of a register, 0 being the least significant.
	Bit *int `json:"bit,omitempty"`
	// Length is the number of registers of a STRING.
	Length *int `json:"length,omitempty"`
	// Scale and Offset give value = raw × 10^factor × scale + offset.
	Scale  float64 `json:"scale"`
	Offset float64 `json:"offset"`
	// ScaleFactorAddress names the int16 register, in the same table, that holds the factor.
	ScaleFactorAddress *int `json:"scaleFactorAddress,omitempty"`
	// NoValue lists raw bit patterns, in hex such as 0x8000, that stand for no value.
	NoValue []string `json:"noValue,omitempty"`
}

// ValueType returns the type of the values that the register yields.
func (r ModbusRegister) ValueType() ValueType {
	switch r.Type {
	case ModbusBool:
		return TypeBoolean
	case ModbusString:
		return TypeText
	default:
		return TypeNumber
	}
}
