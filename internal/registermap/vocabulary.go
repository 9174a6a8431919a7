package registermap

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

var umlauts = strings.NewReplacer("ä", "ae", "ö", "oe", "ü", "ue", "ß", "ss", "a\u0308", "ae", "o\u0308", "oe", "u\u0308", "ue")

// wordsOf returns a text's letters and digits, in lower case.
func wordsOf(text string) []string {
	return strings.FieldsFunc(umlauts.Replace(strings.ToLower(text)), func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
}

// fold makes one spelling of Data type, DATA_TYPE and datatype.
func fold(text string) string { return strings.Join(wordsOf(text), "") }

// bySpelling inverts lists of folded spellings.
func bySpelling[T comparable](lists map[T]string) map[string]T {
	index := map[string]T{}
	for meaning, list := range lists {
		for spelling := range strings.FieldsSeq(list) {
			index[spelling] = meaning
		}
	}
	return index
}

// isBlank reports whether a cell says that it has nothing to say.
func isBlank(text string) bool {
	return strings.Trim(text, "-–—−_/?. ") == "" || slices.Contains([]string{"n/a", "n.a.", "none", "null", "keine"}, strings.ToLower(text))
}

var (
	// noName is what stands in the rows of unused registers, once folded.
	noName = regexp.MustCompile(`^(|na|tbd|todo|none|null|undefined|unknown|unnamed|placeholder|dummy|empty|leer|` +
		`(reserved?|rsvd|reserviert|spare|unused|notused|frei|unbenutzt|nichtbelegt|nichtverwendet)\d*)$`)
	// numberForName is what tools write for a register that is real, but has no text.
	numberForName = regexp.MustCompile(`(?i)^id: ?\d+$`)
)

var tableNames = bySpelling(map[model.ModbusTable]string{
	model.TableHolding:  "holding hold hr hreg 4x 4xxxx 4xxxxx halte holdings analogoutput ao",
	model.TableInput:    "input inputs ir ireg 3x 3xxxx 3xxxxx eingang eingangs eingabe analoginput ai",
	model.TableCoil:     "coil coils co coilstatus 0x 0xxxx 0xxxxx spule spulen discreteoutput digitaloutput do",
	model.TableDiscrete: "discrete discreteinput discreteinputs di inputstatus 1x 1xxxx 1xxxxx digitalinput diskretereingang",
})

var (
	remarks    = regexp.MustCompile(`\([^)]*\)|\[[^\]]*\]`)
	tableNoise = regexp.MustCompile(`^(modbus)?(read)?|registers?$`)
)

func parseTable(text string) (model.ModbusTable, bool) {
	table, ok := tableNames[tableNoise.ReplaceAllString(fold(remarks.ReplaceAllString(text, "")), "")]
	return table, ok
}

var typeNames = bySpelling(map[model.ModbusType]string{
	model.ModbusBool:    "bool boolean bit binary digital flag boolesch",
	model.ModbusInt8:    "s8 i8 int8 sint8 sint sbyte signed8 signedint8 signedchar signedbyte",
	model.ModbusUint8:   "u8 uint8 usint byte uchar unsigned8 unsignedint8 unsignedchar unsignedbyte enum8",
	model.ModbusInt16:   "s16 i16 int16 sint16 short signed16 signedint16 signedshort signedword sword sunssf",
	model.ModbusUint16:  "u16 uint16 word wort ushort unsigned16 unsignedint16 unsignedshort unsignedword enum16 bitfield16 acc16",
	model.ModbusInt32:   "s32 i32 int32 sint32 dint long signed32 signedint32 signedlong",
	model.ModbusUint32:  "u32 uint32 udint dword doppelwort ulong unsigned32 unsignedint32 unsignedlong enum32 bitfield32 acc32",
	model.ModbusInt64:   "s64 i64 int64 sint64 lint longlong signed64 signedint64",
	model.ModbusUint64:  "u64 uint64 ulint lword qword unsigned64 unsignedint64 bitfield64 acc64",
	model.ModbusFloat32: "f32 float32 real32 single fp32",
	model.ModbusFloat64: "f64 float64 real64 lreal double fp64",
	model.ModbusString:  "string str text ascii char utf8 zeichenkette",
})

// openTypeNames leave the width to a column of sizes, and are of the type given here without one.
var openTypeNames = bySpelling(map[model.ModbusType]string{
	model.ModbusInt16:   "int integer signed signedint",
	model.ModbusUint16:  "uint unsigned unsignedint enum bitfield bitmap bitmask",
	model.ModbusFloat32: "float real floatingpoint ieee754 ieeefloat gleitkomma fliesskomma",
})

// widths is in registers.
var widths = map[model.ModbusType]int{
	model.ModbusInt32: 2, model.ModbusUint32: 2, model.ModbusFloat32: 2,
	model.ModbusInt64: 4, model.ModbusUint64: 4, model.ModbusFloat64: 4,
}

func widthOf(t model.ModbusType) int { return max(widths[t], 1) }

var orderNames = bySpelling(map[model.ByteOrder]string{
	model.OrderABCD: "abcd ab abcdefgh 1234 big bigendian be msbfirst highwordfirst hilo motorola",
	model.OrderCDAB: "cdab ghefcdab 3412 wordswap wordswapped swappedwords lowwordfirst lswfirst lohi",
	model.OrderBADC: "badc ba badcfehg 2143 byteswap byteswapped swappedbytes",
	model.OrderDCBA: "dcba hgfedcba 4321 little littleendian le intel",
})

type accessMode int

const (
	readOnly accessMode = iota + 1
	readWrite
	writeOnly
)

var accessNames = bySpelling(map[accessMode]string{
	readOnly:  "r ro read readonly l lesen nurlesen lesend lesbar",
	readWrite: "rw wr readwrite readandwrite writable writeable ls lesenschreiben lesenundschreiben schreibbar",
	writeOnly: "w wo write writeonly schreiben nurschreiben schreibend",
})

var truths = bySpelling(map[bool]string{true: "yes y true 1 x ja j wahr", false: "no n false 0 nein falsch"})

// functionTables has the table of each function code. Those above 4 write.
var functionTables = map[int]model.ModbusTable{
	1: model.TableCoil, 2: model.TableDiscrete, 3: model.TableHolding, 4: model.TableInput,
	5: model.TableCoil, 15: model.TableCoil, 6: model.TableHolding, 16: model.TableHolding, 22: model.TableHolding, 23: model.TableHolding,
}
