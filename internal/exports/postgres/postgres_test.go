package postgres_test

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/exports/postgres"
	"github.com/fieldgraph/fieldgraph/internal/exports/sink"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/outbound"
	"github.com/fieldgraph/fieldgraph/internal/testkit/timeseries"
)

func open(t *testing.T, settings model.ExportPostgres, password string) *postgres.Sink {
	loopback := []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")}
	to := postgres.New(outbound.New(loopback), settings, password)
	t.Cleanup(to.Close)
	return to
}

// listen serves each connection with a function, and returns settings that lead there.
func listen(t *testing.T, settings model.ExportPostgres, serve func(net.Conn)) model.ExportPostgres {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer conn.Close()
				serve(conn)
			}()
		}
	}()
	settings.Host, settings.Port = "127.0.0.1", new(listener.Addr().(*net.TCPAddr).Port)
	return settings
}

// readMessage returns what follows a length, which comes behind some bytes.
func readMessage(conn net.Conn, before int) string {
	header := make([]byte, before+4)
	if _, err := io.ReadFull(conn, header); err != nil {
		return err.Error()
	}
	body, _ := io.ReadAll(io.LimitReader(conn, int64(binary.BigEndian.Uint32(header[before:])-4)))
	return string(body)
}

var plain = model.ExportPostgres{Database: "d", Username: "u", UseTLS: new(false), Schema: new("s"), TablePrefix: new("")}

func TestRowsAreReplacedAndThoseThatBreakAConstraintAreCounted(t *testing.T) {
	db := timeseries.UsePostgres(t)
	db.Settings.TablePrefix = new(`A"; -- `)
	const table, text = `"A""; -- samples"`, "'); DROP TABLE x; \\ \"🌡️\"\n"
	to := open(t, db.Settings, db.Password)
	write := func(samples ...sink.Sample) sink.Rejections {
		rejected, err := to.Write(t.Context(), sink.Batch{Samples: samples})
		require.NoError(t, err)
		return rejected
	}
	for range 2 {
		assert.Zero(t, write(
			sink.Sample{Key: "a", At: 1, Value: model.Int(1)}, sink.Sample{Key: "a", At: 1, Value: model.Float(0.1)}, sink.Sample{Key: "a", At: 2},
			sink.Sample{Key: "b", Value: model.Bool(false)}, sink.Sample{Key: "c'", Value: model.Text(text)}, sink.Sample{Key: "d", Value: model.Int(1<<53 + 1)}))
	}
	assert.JSONEq(t, fmt.Sprintf(`[
		{"point_key": "a", "time": "1970-01-01T00:00:00.000001+00:00", "value": 0.1}, {"point_key": "a", "time": "1970-01-01T00:00:00.000002+00:00"},
		{"point_key": "b", "time": "1970-01-01T00:00:00+00:00", "value_bool": false}, {"point_key": "c'", "time": "1970-01-01T00:00:00+00:00", "value_text": %q}
	]`, text), db.Query(`SELECT * FROM `+table+` WHERE point_key < 'd' ORDER BY 1, 2`))
	assert.JSONEq(t, `[{"value_exact": "9007199254740993"}]`, db.Query(`SELECT value_exact::text FROM `+table+` WHERE point_key = 'd'`))

	db.Exec(`ALTER TABLE ` + table + ` ADD CONSTRAINT no_frost CHECK (value >= 0)`)
	rejected := write(sink.Sample{Key: "a", At: 1}, sink.Sample{Key: "a", At: 3, Value: model.Int(-1)}, sink.Sample{Key: "a", At: 2, Value: model.Int(2)})
	assert.Equal(t, 1, rejected.Count)
	assert.Contains(t, rejected.Reason, "no_frost")
	assert.JSONEq(t, `[{}, {"value": 2}]`, db.Query(`SELECT value FROM `+table+` WHERE point_key = 'a' ORDER BY time`))

	db.Exec(`DROP TABLE ` + table)
	assert.Zero(t, write(sink.Sample{Key: "a"}), "it connects anew, and makes the table again")
	db.Exec(`ALTER TABLE ` + table + ` DROP COLUMN value_text`)
	_, err := to.Write(t.Context(), sink.Batch{Samples: []sink.Sample{{Key: "a"}}})
	assert.ErrorContains(t, err, "value_text", "no row is at fault, so none is given up")
	_, err = to.Test(t.Context())
	assert.ErrorContains(t, err, "value_text")
}

func TestTLSVerifiesTheServer(t *testing.T) {
	db := timeseries.UsePostgres(t)
	issuer := httptest.NewTLSServer(nil) // For its certificate, which names 127.0.0.1.
	issuer.Close()
	settings := listen(t, db.Settings, func(conn net.Conn) {
		behind, err := net.Dial("tcp", net.JoinHostPort(db.Settings.Host, strconv.Itoa(*db.Settings.Port)))
		if err != nil {
			return
		}
		defer behind.Close()
		readMessage(conn, 0)
		fmt.Fprint(conn, "S")
		secured := tls.Server(conn, &tls.Config{Certificates: issuer.TLS.Certificates})
		go func() { _, _ = io.Copy(secured, behind) }()
		_, _ = io.Copy(behind, secured)
	})
	settings.UseTLS = new(true)
	_, err := open(t, settings, db.Password).Test(t.Context())
	assert.ErrorContains(t, err, "certificate")
	settings.CaCertificate = new(string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: issuer.Certificate().Raw})))
	said, err := open(t, settings, db.Password).Test(t.Context())
	require.NoError(t, err)
	assert.Contains(t, said, "oc_samples")
}

func TestNothingIsTakenFromTheServersEnvironmentOrHome(t *testing.T) {
	home := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(home, ".pgpass"), []byte("*:*:*:*:from-home\n"), 0o600))
	for name, value := range map[string]string{
		"HOME": home, "PGPASSFILE": filepath.Join(home, ".pgpass"), "PGPASSWORD": "from-env", "PGOPTIONS": "-c from=env", "PGSERVICE": "from-env",
	} {
		t.Setenv(name, value)
	}
	for _, password := range []string{"", "given"} {
		heard := make(chan string, 2)
		settings := listen(t, plain, func(conn net.Conn) {
			heard <- readMessage(conn, 0)
			fmt.Fprint(conn, "R\x00\x00\x00\x08\x00\x00\x00\x03") // Asks for the password in the clear.
			heard <- readMessage(conn, 1)
		})
		_, err := open(t, settings, password).Test(t.Context())
		require.Error(t, err)
		assert.NotContains(t, <-heard, "from")
		assert.Equal(t, password+"\x00", <-heard)
	}
}

func TestAServerOfAnotherKindIsAnError(t *testing.T) {
	for _, greeting := range []string{"HTTP/1.1 400 Bad Request\r\n\r\n", "R\x00\x00\x00\x04", "S\x00\x00\x00\x01"} {
		settings := listen(t, plain, func(conn net.Conn) {
			readMessage(conn, 0)
			fmt.Fprint(conn, greeting)
		})
		_, err := open(t, settings, "").Test(t.Context())
		assert.ErrorContains(t, err, "does not speak PostgreSQL", "%q", greeting)
	}

	ctx, giveUp := context.WithTimeout(t.Context(), time.Minute)
	defer giveUp()
	silent := listen(t, plain, func(conn net.Conn) {
		readMessage(conn, 0)
		giveUp()
		_, _ = io.Copy(io.Discard, conn)
	})
	_, err := open(t, silent, "").Test(ctx)
	assert.ErrorIs(t, err, context.Canceled)
}
