package e2e

import (
	"bufio"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/process"
)

func TestTLSCarriesRequestsSocketsAndEventStreams(t *testing.T) {
	t.Parallel()
	const follow = `subscription { pointChanged { value } }`
	certFile, keyFile, roots := generateCertificate(t)
	server := process.Start(t, []string{"--data", t.TempDir(), "--tls-cert", certFile, "--tls-key", keyFile},
		"FIELDGRAPH_ADMIN_PASSWORD="+process.AdminPassword)
	address, secure := strings.CutPrefix(server.URL, "https://")
	require.True(t, secure, server.URL)
	// As in a browser: HTTP/2 for requests, and HTTP/1.1 for the upgrade to a socket.
	browser := &http.Client{Timeout: client.Patience, Transport: &http.Transport{
		TLSClientConfig: &tls.Config{RootCAs: roots}, ForceAttemptHTTP2: true,
	}}

	login, err := post(t.Context(), browser, server.Anonymous,
		`mutation($p: String!) { login(username: "admin", password: $p) { token } }`, client.Vars{"p": process.AdminPassword})
	require.NoError(t, err)
	admin := server.Anonymous.As(login.Get("data.login.token").Str)
	recorded, err := post(t.Context(), browser, admin, recordSamples, client.Vars{"samples": []client.Vars{{"key": "tank", "value": 7}}})
	require.NoError(t, err)
	require.JSONEq(t, `{"data":{"recordSamples":{"accepted":1}}}`, recorded.Raw)

	t.Run("wss", func(t *testing.T) {
		ctx := patiently(t)
		socket, _, err := websocket.Dial(ctx, "wss://"+address+"/graphql", //nolint:bodyclose // Dial owns the body.
			&websocket.DialOptions{HTTPClient: browser, HTTPHeader: admin.Header, Subprotocols: []string{"graphql-transport-ws"}})
		require.NoError(t, err)
		defer socket.Close(websocket.StatusNormalClosure, "")
		for _, exchange := range [][2]string{
			{`{"type":"connection_init"}`, `{"type":"connection_ack"}`},
			{
				`{"id":"1","type":"subscribe","payload":{"query":"` + follow + `"}}`,
				`{"id":"1","type":"next","payload":{"data":{"pointChanged":{"value":7}}}}`,
			},
		} {
			require.NoError(t, socket.Write(ctx, websocket.MessageText, []byte(exchange[0])))
			_, reply, err := socket.Read(ctx)
			require.NoError(t, err)
			require.JSONEq(t, exchange[1], string(reply))
		}
	})

	t.Run("events over HTTP/2", func(t *testing.T) {
		events := openEventStream(t, browser, admin, follow)
		defer events.Body.Close()
		assert.Equal(t, 2, events.ProtoMajor)
		lines := bufio.NewScanner(events.Body)
		for !strings.HasPrefix(lines.Text(), "data:") {
			require.True(t, lines.Scan(), "the stream ended: %v", lines.Err())
		}
		assert.Equal(t, `data: {"data":{"pointChanged":{"value":7}}}`, lines.Text())
	})

	t.Run("plain HTTP is refused", func(t *testing.T) {
		assert.Equal(t, http.StatusBadRequest, client.New(t, "http://"+address).Request(http.MethodGet, "/healthz", nil).Status)
	})
	server.Stop()
}

// generateCertificate writes a self-signed certificate for loopback, and returns a pool that trusts it.
func generateCertificate(t *testing.T) (certFile, keyFile string, roots *x509.CertPool) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	require.NoError(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(t, err)

	dir, certPEM := t.TempDir(), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER})
	certFile, keyFile, roots = filepath.Join(dir, "cert.pem"), filepath.Join(dir, "key.pem"), x509.NewCertPool()
	require.NoError(t, os.WriteFile(certFile, certPEM, 0o600))
	require.NoError(t, os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), 0o600))
	require.True(t, roots.AppendCertsFromPEM(certPEM))
	return certFile, keyFile, roots
}
