package mail_test

import (
	"bufio"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"math/big"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/mail"
	"github.com/fieldgraph/fieldgraph/internal/testkit/peer"
)

// certificate writes a self-signed one for 127.0.0.1, with its key, and returns the file.
func certificate(t *testing.T) string {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	signed, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	require.NoError(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(t, err)
	file := filepath.Join(t.TempDir(), "sink.pem")
	text := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed})
	require.NoError(t, os.WriteFile(file, append(text, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})...), 0o600))
	return file
}

func TestAiosmtpdTakesMailOverTLSWithALogin(t *testing.T) {
	peer.Program(t, "aiosmtpd")
	ca := certificate(t)
	server := exec.CommandContext(t.Context(), "/usr/bin/python3", "testdata/server.py", ca)
	_, err := server.StdinPipe() // It ends when that closes.
	require.NoError(t, err)
	out, err := server.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })
	lines := bufio.NewScanner(out)
	require.True(t, lines.Scan())
	startTLS, implicitTLS, _ := strings.Cut(lines.Text(), " ")

	const login = "ann%40plant:p%2Fss%20word@127.0.0.1:"
	for _, url := range []string{
		"smtp://" + login + startTLS + "?starttls=required&ca=" + ca,
		"smtp://" + login + startTLS + "?starttls=optional&ca=" + ca,
		"smtps://" + login + implicitTLS + "?ca=" + ca,
	} {
		require.NoError(t, sender(t, url).Send(t.Context(), awkward), url)
		require.True(t, lines.Scan())
		assert.JSONEq(t, `{"to": ["ann@example.com"], "name": "Ann \"🔥\" Bcc: eve@example.com", "bcc": null,
			"subject": "Kühlraum 🔥 Bcc: eve@example.com", "text": "one\r\n.\r\nKühl =1+1", "files": ["März report.pdf"]}`, lines.Text())
	}

	for url, cause := range map[string]string{
		"smtp://ann:hunter2@127.0.0.1:" + startTLS + "?starttls=required&ca=" + ca: "535",
		"smtp://" + login + startTLS + "?starttls=required":                        "certificate",
		"smtps://" + login + implicitTLS:                                           "certificate",
	} {
		s := sender(t, url)
		err := s.Send(t.Context(), awkward)
		require.ErrorContains(t, err, cause)
		assert.NotContains(t, err.Error(), "hunter2")
		assert.False(t, mail.Permanent(err))
		assert.False(t, s.Reachable())
	}
}
