package postgres

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// We read only short answers. The driver would allocate whatever length a server announces.
const maxMessageBytes = 1 << 20

var (
	errNotPostgres = errors.New("what answered does not speak PostgreSQL's protocol; check the host and the port")
	// tlsRequest is the protocol's SSLRequest: its length, and the code 80877103.
	tlsRequest = []byte{0, 0, 0, 8, 0x04, 0xd2, 0x16, 0x2f}
)

// secure starts TLS. The driver's own way would present a certificate from the server's home folder.
func secure(ctx context.Context, conn net.Conn, settings model.ExportPostgres) (net.Conn, error) {
	config := &tls.Config{ServerName: settings.Host, MinVersion: tls.VersionTLS12}
	if settings.CaCertificate != nil {
		config.RootCAs = x509.NewCertPool()
		config.RootCAs.AppendCertsFromPEM([]byte(*settings.CaCertificate))
	}
	if _, err := conn.Write(tlsRequest); err != nil {
		return nil, err
	}
	var answer [1]byte
	if _, err := io.ReadFull(conn, answer[:]); err != nil {
		return nil, err
	}
	if answer[0] != 'S' {
		return nil, errors.New("the server does not offer TLS")
	}
	secured := tls.Client(conn, config)
	return secured, secured.HandshakeContext(ctx)
}

// boundedConn follows the server's messages, each a type and a length, and refuses one that is too long.
type boundedConn struct {
	net.Conn
	header []byte
	// left is what remains of the present message, behind the header.
	left int
}

func (c *boundedConn) Read(p []byte) (int, error) {
	if len(c.header) == 0 && c.left == 0 {
		header := make([]byte, 5)
		if _, err := io.ReadFull(c.Conn, header); err != nil {
			return 0, err
		}
		length := binary.BigEndian.Uint32(header[1:])
		if length < 4 || length > maxMessageBytes {
			return 0, errNotPostgres
		}
		c.header, c.left = header, int(length)-4
	}
	if n := copy(p, c.header); n > 0 {
		c.header = c.header[n:]
		return n, nil
	}
	n, err := c.Conn.Read(p[:min(len(p), c.left)])
	c.left -= n
	return n, err
}

// dialed is a dialer that hands the driver a connection which is open already, so it can make no other.
type dialed struct{ conn net.Conn }

func (d dialed) Dial(string, string) (net.Conn, error) { return d.conn, nil }

func (d dialed) DialTimeout(string, string, time.Duration) (net.Conn, error) { return d.conn, nil }
