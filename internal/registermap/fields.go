package registermap

import "strings"

// field is what a column holds, as the option names it.
type field string

const (
	fieldName        field = "name"
	fieldLabel       field = "label"
	fieldDescription field = "description"
	fieldAddress     field = "address"
	fieldTable       field = "table"
	fieldFunction    field = "function"
	fieldType        field = "type"
	fieldByteOrder   field = "byteOrder"
	fieldBit         field = "bit"
	fieldLength      field = "length"
	fieldBytes       field = "bytes"
	fieldMultiplier  field = "multiplier"
	fieldDivisor     field = "divisor"
	fieldFactor      field = "factor"
	fieldDecimals    field = "decimals"
	fieldOffset      field = "offset"
	fieldExponentAt  field = "scaleFactorAddress"
	fieldNoValue     field = "noValue"
	fieldUnit        field = "unit"
	fieldTags        field = "tags"
	fieldDeadband    field = "deadband"
	fieldAccess      field = "access"
	fieldMin         field = "min"
	fieldMax         field = "max"
	fieldRange       field = "range"
	fieldRelinquish  field = "relinquishDefault"
	fieldNothing     field = "nothing"
)

var textFields = []field{fieldName, fieldLabel, fieldDescription, fieldUnit, fieldTags, fieldRelinquish}

const maxColumnOptions = 100

// headers lists each field's folded names. Of two columns for one field, the earlier name wins.
var headers = map[field]string{
	fieldName: "name pointname registername parametername signalname variablename tagname title titel bezeichnung " +
		"datenpunkt datapoint parameter signal variable point tag benennung designation kurzname messwert messgroesse measurement item",
	fieldLabel:       "label displayname anzeigename",
	fieldDescription: "description beschreibung desc info meaning bedeutung text comment kommentar",
	fieldAddress: "wireaddress address adresse addr adr registeraddress registeradresse regaddr regaddress startaddress startadresse " +
		"protocoladdress pduaddress dataaddress plcaddress register reg registernumber registernummer registerno registernr " +
		"regno regnr startregister registerid holdingregister holdingregisters inputregister inputregisters id",
	fieldTable: "table tabelle registertable registertype registertyp regtype registerart objecttype objekttyp area " +
		"registerarea speicherbereich",
	fieldFunction: "functioncode functioncodes funktionscode fc fcode funccode readfunction function funktion",
	fieldType: "datatype datentyp type typ dataformat datenformat format variabletype valuetype vartype sizeofvariable " +
		"variablesize",
	fieldByteOrder: "byteorder bytereihenfolge endianness endian wordorder wortreihenfolge",
	fieldBit:       "bit bitnumber bitno bitnr bitnummer bitposition bitindex bitoffset",
	fieldLength: "registers registercount numberofregisters noofregisters anzahlregister words wordcount length laenge len " +
		"size groesse datasize datalength count quantity anzahl",
	fieldBytes:      "bytes bytecount anzahlbytes",
	fieldMultiplier: "multiplier multiplikator multiplicationfactor multiplikationsfaktor multiply multiplyby resolution aufloesung",
	fieldDivisor:    "divisor divisionfactor divisionsfaktor divider division divide divideby teiler teilungsfaktor gain",
	fieldFactor: "scale scaling skalierung factor faktor scalefactor scalingfactor skalierungsfaktor conversionfactor " +
		"umrechnungsfaktor coefficient ratio",
	fieldDecimals:   "decimals decimalplaces nachkommastellen dezimalstellen kommastellen",
	fieldOffset:     "valueoffset offset versatz",
	fieldExponentAt: "scalefactoraddress scalefactorregister",
	fieldNoValue:    "novalue invalidvalue nanvalue nan",
	fieldUnit:       "unit units einheit engineeringunit engineeringunits uom unitofmeasure masseinheit",
	fieldTags:       "tags",
	fieldDeadband:   "deadband totband",
	fieldAccess: "access zugriff rw readwrite rorw accessmode accesstype zugriffsart lesenschreiben writable writeable " +
		"schreibbar readonly mode modus permission permissions attribute",
	fieldMin:        "min minimum minvalue minimumvalue minwert minimalwert lowerlimit lowlimit untergrenze",
	fieldMax:        "max maximum maxvalue maximumvalue maxwert maximalwert upperlimit highlimit obergrenze",
	fieldRange:      "range valuerange settingrange wertebereich einstellbereich",
	fieldRelinquish: "relinquishdefault",
	fieldNothing:    "",
}

var fieldsByHeader = bySpelling(headers)

// qualifiers say how a column is written, and not what it holds.
var qualifiers = strings.Fields("modbus hex hexadecimal dec dez decimal dezimal raw roh scaled skaliert")
