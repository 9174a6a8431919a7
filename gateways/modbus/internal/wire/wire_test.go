package wire_test

import (
	"bytes"
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

func TestFramesHaveTheirStandardForm(t *testing.T) {
	frame := wire.Frame{Transaction: 0x0102, Unit: 1, PDU: []byte{3, 0, 0, 0, 10}}
	assert.Equal(t, []byte{1, 3, 0, 0, 0, 10, 0xC5, 0xCD}, frame.RTU())
	assert.Equal(t, []byte{1, 2, 0, 0, 0, 6, 1, 3, 0, 0, 0, 10}, frame.TCP())
	assert.Equal(t, []byte{2, 0b101, 1}, wire.Pack(nil, model.TableCoil, []uint16{1, 0, 1, 0, 0, 0, 0, 0, 1}))
}

func TestNoFlippedBitOrCutPassesOnRTU(t *testing.T) {
	good := wire.Frame{Unit: 7, PDU: []byte{3, 4, 1, 2, 3, 4}}.RTU()
	for bit := range 8 * len(good) {
		bad := bytes.Clone(good)
		bad[bit/8] ^= 1 << (bit % 8)
		for _, data := range [][]byte{bad, good[:max(bit/8, 1)]} {
			_, err := wire.ReadRTUReply(bytes.NewReader(data))
			require.ErrorAs(t, err, new(wire.Garbled))
		}
	}
}

func FuzzReadFrame(f *testing.F) {
	f.Add(wire.Frame{Unit: 1, PDU: []byte{3, 2, 0, 7}}.RTU())
	f.Add(wire.Frame{Unit: 1, PDU: []byte{16, 0, 0, 0, 1, 2, 0, 7}}.RTU())
	f.Add(wire.Frame{Unit: 1, PDU: []byte{0x83, 2}}.TCP())
	f.Fuzz(func(t *testing.T, data []byte) {
		check := func(read func(io.Reader) (wire.Frame, error), encode func(wire.Frame) []byte) {
			reader := bytes.NewReader(data)
			if frame, err := read(reader); err == nil {
				require.NotEmpty(t, frame.PDU)
				require.LessOrEqual(t, len(frame.PDU), wire.MaxPDU)
				require.Equal(t, data[:len(data)-reader.Len()], encode(frame))
			}
		}
		check(wire.ReadTCP, wire.Frame.TCP)
		check(wire.ReadRTUReply, wire.Frame.RTU)
		check(wire.ReadRTURequest, wire.Frame.RTU)
	})
}
