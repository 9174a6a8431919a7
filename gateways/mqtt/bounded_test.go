package mqtt

import (
	"bufio"
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/eclipse/paho.golang/packets"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

func TestAMessageOverTheLimitIsReplacedAndThoseAroundItAreWhole(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var stream bytes.Buffer
	sent := make([]packets.Publish, 100)
	for i := range sent {
		sent[i] = packets.Publish{
			Topic: "a/b", QoS: 1, PacketID: uint16(i + 1), Retain: i%2 == 0, Properties: &packets.Properties{},
			Payload: bytes.Repeat([]byte{byte(i)}, gateway.MaxMessageBytes-random.IntN(16)),
		}
		_, err := sent[i].WriteTo(&stream)
		require.NoError(t, err)
	}
	conn := &boundedConn{from: bufio.NewReader(&stream)}
	for _, want := range sent {
		packet, err := packets.ReadPacket(conn)
		require.NoError(t, err)
		got := packet.Content.(*packets.Publish)
		require.Equal(t, []any{want.Topic, want.PacketID, want.Retain}, []any{got.Topic, got.PacketID, got.Retain})
		const besidesPayload = 8
		if len(want.Payload)+besidesPayload > gateway.MaxMessageBytes {
			require.Empty(t, got.Payload)
			require.Equal(t, tooLargeProperty, got.Properties.User[0].Key)
		} else {
			require.Equal(t, want.Payload, got.Payload)
		}
	}
}

func FuzzCopyPacket(f *testing.F) {
	f.Add([]byte{0x32, 0xff, 0xff, 0xff, 0x7f, 0, 1, 'a', 0, 1})
	f.Fuzz(func(t *testing.T, data []byte) {
		var packet bytes.Buffer
		_ = copyPacket(&packet, bufio.NewReader(bytes.NewReader(data))) // Most inputs are no packet.
		require.Less(t, packet.Len(), gateway.MaxMessageBytes+64)
	})
}
