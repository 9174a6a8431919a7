package mqtt

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/eclipse/paho.golang/packets"

	"github.com/fieldgraph/fieldgraph/internal/gateway"
)

// tooLargeProperty marks the stand-in for a message that was too large.
const tooLargeProperty = "fieldgraph-too-large"

// boundedConn bounds how long a write may take, and how large a packet that is read may be. paho
// would allocate whatever a packet claims, and a broker that is told our limit drops what is over
// it without a word. Here such a message is read past, and an empty stand-in takes its place.
type boundedConn struct {
	net.Conn
	from *bufio.Reader
	// packet is what is left of the packet that is being read.
	packet bytes.Buffer
}

func newBoundedConn(conn net.Conn) *boundedConn {
	return &boundedConn{Conn: conn, from: bufio.NewReader(conn)}
}

func (c *boundedConn) Write(p []byte) (int, error) {
	if err := c.SetWriteDeadline(time.Now().Add(patience)); err != nil {
		return 0, err
	}
	return c.Conn.Write(p)
}

func (c *boundedConn) Read(p []byte) (int, error) {
	if c.packet.Len() == 0 {
		if err := copyPacket(&c.packet, c.from); err != nil {
			c.packet.Reset()
			return 0, err
		}
	}
	return c.packet.Read(p)
}

func copyPacket(to *bytes.Buffer, from *bufio.Reader) error {
	const maxLength = 1<<28 - 1
	header, err := from.ReadByte()
	if err != nil {
		return err
	}
	length, err := binary.ReadUvarint(from)
	switch {
	case err != nil:
		return err
	case length <= gateway.MaxMessageBytes:
		to.Write(binary.AppendUvarint([]byte{header}, length))
		_, err = io.CopyN(to, from, int64(length))
		return err
	case header>>4 == packets.PUBLISH && length <= maxLength:
		return writeStandIn(to, header, &io.LimitedReader{R: from, N: int64(length)})
	default:
		return fmt.Errorf("a packet of %d bytes is over the limit of %d", length, gateway.MaxMessageBytes)
	}
}

func writeStandIn(to io.Writer, header byte, body *io.LimitedReader) error {
	standIn := packets.Publish{
		QoS: header >> 1 & 3, Retain: header&1 != 0,
		Properties: &packets.Properties{User: []packets.User{{Key: tooLargeProperty, Value: "true"}}},
	}
	var topicBytes uint16
	if err := binary.Read(body, binary.BigEndian, &topicBytes); err != nil {
		return err
	}
	topic := make([]byte, topicBytes)
	if _, err := io.ReadFull(body, topic); err != nil {
		return err
	}
	if standIn.Topic = string(topic); standIn.QoS > 0 {
		if err := binary.Read(body, binary.BigEndian, &standIn.PacketID); err != nil {
			return err
		}
	}
	_, skipErr := io.CopyN(io.Discard, body, body.N)
	_, writeErr := standIn.WriteTo(to)
	return errors.Join(skipErr, writeErr)
}
