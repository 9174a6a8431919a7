package model

// RegisterNumbering is how a register map counts its addresses.
type RegisterNumbering string

// The numberings.
const (
	NumberingWire     RegisterNumbering = "WIRE"
	NumberingOneBased RegisterNumbering = "ONE_BASED"
	NumberingModicon  RegisterNumbering = "MODICON"
)

// Values lists the numberings.
func (RegisterNumbering) Values() []string {
	return names(NumberingWire, NumberingOneBased, NumberingModicon)
}

// RegisterMapFactor is what a map's factors do to a raw value.
type RegisterMapFactor string

// What factors do.
const (
	FactorMultiplies RegisterMapFactor = "MULTIPLIES"
	FactorDivides    RegisterMapFactor = "DIVIDES"
)

// Values lists what factors do.
func (RegisterMapFactor) Values() []string { return names(FactorMultiplies, FactorDivides) }

// RegisterMapLimits says whether a map's min and max come before or after scaling.
type RegisterMapLimits string

// The kinds of limits.
const (
	LimitsRaw    RegisterMapLimits = "RAW"
	LimitsScaled RegisterMapLimits = "SCALED"
)

// Values lists the kinds of limits.
func (RegisterMapLimits) Values() []string { return names(LimitsRaw, LimitsScaled) }

// RegisterMapOptions say how to read a register map. All but Numbering settle what the file leaves open.
type RegisterMapOptions struct {
	Numbering RegisterNumbering   `json:"numbering"`
	Table     *ModbusTable        `json:"table,omitzero"`
	ByteOrder *ByteOrder          `json:"byteOrder,omitzero"`
	Factor    *RegisterMapFactor  `json:"factor,omitzero"`
	Limits    *RegisterMapLimits  `json:"limits,omitzero"`
	Columns   []RegisterMapColumn `json:"columns,omitzero"`
	Decimal   *string             `json:"decimal,omitzero"`
	Encoding  *string             `json:"encoding,omitzero"`
	Separator *string             `json:"separator,omitzero"`
	Sheet     *string             `json:"sheet,omitzero"`
	// Strict refuses a file in which a row would be left out.
	Strict *bool `json:"strict,omitzero"`
}

// RegisterMapColumn says what one column of a map holds.
type RegisterMapColumn struct {
	Header string `json:"header"`
	Holds  string `json:"holds"`
}

// RegisterMapFile is a register map as the API takes it: in one of CSV and Base64.
type RegisterMapFile struct {
	CSV    *string `json:"csv,omitzero"`
	Base64 *string `json:"base64,omitzero"`
	RegisterMapOptions
}

// RegisterMap is what a file gives. Each of its Rows is in either Points or Skipped.
type RegisterMap struct {
	Rows     int
	Points   []RegisterMapPoint
	Skipped  []RegisterMapNote
	Warnings []RegisterMapNote
}

// RegisterMapPoint is the point that one row gives.
type RegisterMapPoint struct {
	Line int
	ModbusPointInput
}

// RegisterMapNote tells of one line of a file.
type RegisterMapNote struct {
	Line    int
	Message string
}

// RegisterMapImport is what an import did to a device.
type RegisterMapImport struct {
	DeviceID                  int64
	Created                   bool
	Added, Changed, Unchanged int
	// Unlisted names the device's points that the file does not have.
	Unlisted []string
	Map      *RegisterMap
}
