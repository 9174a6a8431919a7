package wire_test

import (
	"bytes"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
)

var identityReply = []byte{43, 14, 1, 0x82, 0xFF, 2, 2, 0, 4, 'A', 'c', 'm', 'e', 1, 0}

func TestAnIdentificationHasItsStandardForm(t *testing.T) {
	part, err := wire.ParseIdentity(identityReply)
	require.NoError(t, err)
	assert.Equal(t, wire.IdentityPart{Conformity: 2, More: true, Next: 2, Objects: []wire.IdentityObject{{ID: 0, Text: "Acme"}, {ID: 1}}}, part)
}

func TestAnIdentificationEndsOnRTUWhereItsObjectsDo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		part := wire.IdentityPart{Conformity: 1, More: random.IntN(2) == 0, Next: uint8(random.IntN(256))}
		for id := range random.IntN(8) {
			part.Objects = append(part.Objects, wire.IdentityObject{ID: uint8(id), Text: strings.Repeat("x", random.IntN(3)*random.IntN(16))})
		}
		sent := wire.Frame{Unit: 9, PDU: part.PDU(wire.BasicIdentity)}
		line := bytes.NewReader(append(sent.RTU(), "next"...))
		frame, err := wire.ReadRTUReply(iotest.OneByteReader(line))
		require.NoError(t, err)
		require.Equal(t, len("next"), line.Len())
		parsed, err := wire.ParseIdentity(frame.PDU)
		require.NoError(t, err)
		require.Equal(t, part, parsed)
		for _, spoiled := range [][]byte{sent.PDU[:random.IntN(len(sent.PDU))], append(sent.PDU, 0)} {
			_, err = wire.ParseIdentity(spoiled)
			require.ErrorAs(t, err, new(wire.Garbled))
		}
	}
}

func FuzzParseIdentity(f *testing.F) {
	f.Add(identityReply)
	f.Add([]byte{43, 14, 1, 1, 0, 0, 255, 0, 255})
	f.Fuzz(func(t *testing.T, pdu []byte) {
		frame, frameErr := wire.ReadRTUReply(bytes.NewReader(wire.Frame{Unit: 1, PDU: pdu}.RTU()))
		part, err := wire.ParseIdentity(pdu)
		if err != nil || len(pdu) > wire.MaxPDU {
			return
		}
		require.NoError(t, frameErr)
		require.Equal(t, pdu, frame.PDU)
		require.Equal(t, pdu[5:], part.PDU(pdu[2])[5:])
	})
}
