package codec

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func fromHex(t *testing.T, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	require.NoError(t, err)
	return data
}

func TestValuesOnTheWire(t *testing.T) {
	for wire, value := range map[string]Value{
		"00":                          Null{},
		"10":                          Boolean(false),
		"11":                          Boolean(true),
		"21 00":                       Unsigned(0),
		"22 01 00":                    Unsigned(256),
		"31 80":                       Signed(-128),
		"32 00 80":                    Signed(128),
		"32 ff 7f":                    Signed(-129),
		"44 42 90 00 00":              Real(72),
		"55 08 4052 0000 0000 0000":   Double(72),
		"63 12 34 ff":                 OctetString{0x12, 0x34, 0xFF},
		"74 00 c2 b0 43":              CharacterString("°C"),
		"82 03 a8":                    BitString{true, false, true, false, true},
		"82 04 50":                    StatusFlags{Fault: true, OutOfService: true}.Bits(),
		"91 01":                       Enumerated(1),
		"a4 5b 01 18 04":              Date{91, 1, 24, 4},
		"b4 11 23 2d 11":              Time{17, 35, 45, 17},
		"c4 00 c0 00 0f":              ObjectID{BinaryInput, 15},
		"f9 1b 07":                    Context{27, []byte{7}},
		"3e 00 3f":                    Constructed{3, []Value{Null{}}},
		"65 fd" + zeros(253):          make(OctetString, 253),
		"65 fe 00fe" + zeros(254):     make(OctetString, 254),
		"65ff00010000" + zeros(65536): make(OctetString, 65536),
	} {
		assert.Equal(t, fromHex(t, wire), EncodeValues(value))
		got, err := DecodeValues(fromHex(t, wire))
		require.NoError(t, err)
		assert.Equal(t, []Value{value}, got)
	}
}

func zeros(n int) string { return strings.Repeat("00", n) }

func TestTextIsReadFromEachCharacterSet(t *testing.T) {
	for name, c := range map[string]struct{ content, want string }{
		"UTF-8":             {"00 4b c3 bc 68 6c", "Kühl"},
		"Latin-1":           {"05 4b fc 68 6c", "Kühl"},
		"Latin-1 as set 0":  {"00 4b fc 68 6c", "Kühl"},
		"UCS-2":             {"04 004b 00fc 6e29", "Kü温"},
		"UCS-2, cut short":  {"04 004b 00", "K\uFFFD"},
		"UCS-4":             {"03 0000004b 0001f525 ffffffff", "K🔥\uFFFD"},
		"a code page":       {"01 0352 4b 81", "K\uFFFD"},
		"an unknown set":    {"09 4b 81", "K\uFFFD"},
		"padded with NULs":  {"00 4b 00 00", "K"},
		"nothing but a set": {"01", ""},
	} {
		got, err := DecodeValues(appendTagged(nil, tagCharacterString, 0, fromHex(t, c.content)))
		require.NoError(t, err, name)
		assert.Equal(t, []Value{CharacterString(c.want)}, got, name)
	}
}

func TestMalformedValuesAreRefused(t *testing.T) {
	for name, wire := range map[string]string{
		"a length beyond the data":   "75 ff ff ff ff ff 00",
		"an empty number":            "20",
		"a number of nine bytes":     "25 09" + zeros(9),
		"a short real":               "42 00 00",
		"a boolean of 2":             "12",
		"unused bits of no byte":     "81 03",
		"a reserved tag":             "d1 00",
		"an unclosed tag":            "3e 00",
		"the wrong closing tag":      "3e 4f",
		"a closing tag alone":        "0f",
		"an opening application tag": "26",
		"too deep":                   strings.Repeat("0e", MaxDepth+1) + strings.Repeat("0f", MaxDepth+1),
		"too much":                   zeros(MaxServiceData + 1),
	} {
		_, err := DecodeValues(fromHex(t, wire))
		assert.ErrorIs(t, err, ErrMalformed, name)
	}
}

func TestMalformedFramesAreRefused(t *testing.T) {
	for name, wire := range map[string]string{
		"another protocol":       "82 0a 0008 0100 1008",
		"a wrong length":         "81 0a 0009 0100 1008",
		"another version":        "81 0a 0008 0200 1008",
		"no APDU":                "81 0a 0006 0100",
		"an unknown APDU":        "81 0a 0008 0100 8008",
		"a MAC beyond the data":  "81 0a 000a 0120 0001 ff 00",
		"a broadcast as source":  "81 0a 000b 0108 0001 00 1008",
		"more without a segment": "81 0a 0009 0100 34 01 0c",
		"half a network":         "81 0a 0008 0180 01 00",
		"too long":               "81 0a 05e4 0100 1008" + zeros(1500),
	} {
		_, err := Decode(fromHex(t, wire))
		assert.ErrorIs(t, err, ErrMalformed, name)
	}
}

func TestReleaseThroughARouterOnTheWire(t *testing.T) {
	release := WriteProperty{ObjectID{AnalogOutput, 1}, PropertyRef{Property: PropPresentValue}, []Value{Null{}}, 8}
	frame := Frame{Function: Unicast, NPDU: NPDU{
		Destination: Address{1002, "\x0b"}, HopCount: MaxHops, ExpectsReply: true,
		APDU: APDU{
			Type: ConfirmedRequest, InvokeID: 7, Service: ServiceWriteProperty, Data: release.Encode(),
			AcceptsSegments: true, MaxSegments: 20, MaxAPDU: 1000, // Sent as 16 and 480.
		},
	}}
	assert.Equal(t, fromHex(t, "810a001b 0124 03ea010b ff 02 43 07 0f 0c00400001 1955 3e003f 4908"), frame.Encode())

	_, err := DecodeWriteProperty(append(bytes.TrimSuffix(release.Encode(), []byte{8}), 17))
	assert.ErrorContains(t, err, "priority 17")
}

func TestRefusalsAreReadable(t *testing.T) {
	denied := Error{ClassProperty, CodeWriteAccessDenied}
	for want, apdu := range map[string]APDU{
		"property: write-access-denied":       {Type: ErrorPDU, Data: fromHex(t, "9102 9128")},
		"class-64: code-256":                  {Type: ErrorPDU, Data: fromHex(t, "9140 920100")},
		"rejected: unrecognized-service":      {Type: RejectPDU, Reason: 9},
		"aborted: segmentation-not-supported": {Type: AbortPDU, Reason: 4},
	} {
		assert.EqualError(t, apdu.Err(), want)
	}
	assert.ErrorIs(t, APDU{Type: ErrorPDU, Data: denied.EncodeForList(1)}.Err(), denied)
	assert.ErrorIs(t, APDU{Type: ErrorPDU}.Err(), ErrMalformed)
	assert.NoError(t, APDU{Type: SimpleAck}.Err())
}

func TestNamesAndSymbols(t *testing.T) {
	assert.Equal(t, "multi-state-value:3", ObjectID{MultiStateValue, 3}.String())
	for want := range ObjectType(maxObjectType + 1) {
		got, ok := ParseObjectType(want.String())
		require.True(t, ok, want)
		require.Equal(t, want, got)
	}
	for _, name := range []string{"", "7", "boiler", "object-type-1024"} {
		_, ok := ParseObjectType(name)
		assert.False(t, ok, name)
	}
	for unit, want := range map[Unit]string{62: "°C", 64: "°F", 48: "kW", 19: "kWh", 98: "%", 135: "m³/h", NoUnits: "", 300: ""} {
		assert.Equal(t, want, unit.Symbol())
	}
}

func TestOnlyARealDateAndTimeIsAnInstant(t *testing.T) {
	sunday := time.Date(2026, 3, 1, 23, 59, 58, 120e6, time.FixedZone("", 3600))
	stamp := TimeStampAt(sunday)
	assert.Equal(t, TimeStamp{Kind: StampDateTime, Date: Date{126, 3, 1, 7}, Time: Time{23, 59, 58, 12}}, stamp)
	got, ok := stamp.In(sunday.Location())
	assert.True(t, ok)
	assert.Equal(t, sunday, got)

	for _, s := range []TimeStamp{
		{Kind: StampSequence, Sequence: 1},
		{Kind: StampTime, Time: stamp.Time},
		{Kind: StampDateTime, Date: Date{126, 2, 30, 1}},
		{Kind: StampDateTime, Date: Date{Unspecified, 3, 1, 7}},
		{Kind: StampDateTime, Date: stamp.Date, Time: Time{Hour: Unspecified}},
	} {
		_, ok := s.In(time.UTC)
		assert.False(t, ok, s)
	}
}
