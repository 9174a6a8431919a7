package postgres

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"

	"github.com/lib/pq"

	"github.com/fieldgraph/fieldgraph/internal/exports/sink"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/outbound"
)

// session is one connection. It uses the driver with no pool, so all happens in the caller's goroutine.
type session struct {
	socket net.Conn
	driver driver.Conn
}

func connect(ctx context.Context, client *outbound.Client, settings model.ExportPostgres, password string) (*session, error) {
	ctx, cancel := context.WithTimeout(ctx, sink.Timeout)
	defer cancel()
	socket, err := client.DialContext(ctx, "tcp", net.JoinHostPort(settings.Host, strconv.Itoa(*settings.Port)))
	if err != nil {
		return nil, err
	}
	s := &session{socket: socket}
	err = s.exchange(ctx, func(unbounded context.Context) (err error) {
		conn := socket
		if *settings.UseTLS {
			if conn, err = secure(ctx, socket, settings); err != nil {
				return err
			}
		}
		// Unlike a connection string, a Config takes nothing from the environment.
		connector, err := pq.NewConnectorConfig(pq.Config{
			Host: settings.Host, Database: settings.Database, User: settings.Username, Password: password,
			Passfile: filepath.Join(os.DevNull, "none"), // Or it would look for a password in the home folder.
			SSLMode:  pq.SSLModeDisable, ApplicationName: "fieldgraph", ClientEncoding: "UTF8", Datestyle: "ISO, MDY",
		})
		if err != nil {
			return err
		}
		connector.Dialer(dialed{&boundedConn{Conn: conn}})
		s.driver, err = connector.Connect(unbounded)
		return err
	})
	if err != nil {
		socket.Close()
		return nil, err
	}
	return s, nil
}

// exchange bounds talk by closing the socket, which unlike the driver's way needs no answer from the server.
func (s *session) exchange(ctx context.Context, talk func(unbounded context.Context) error) (err error) {
	ctx, cancel := context.WithTimeout(ctx, sink.Timeout)
	defer cancel()
	defer context.AfterFunc(ctx, func() { s.socket.Close() })()
	defer func() {
		if recover() != nil { // The driver trusts a server's messages to be well-formed.
			err = errNotPostgres
		}
	}()
	switch err = talk(context.WithoutCancel(ctx)); {
	case err != nil && ctx.Err() != nil:
		return fmt.Errorf("the server has not answered in time: %w", ctx.Err())
	case errors.Is(err, driver.ErrBadConn):
		return errors.New("the server has closed the connection")
	default:
		return err
	}
}

// run returns how many rows a statement has given or changed.
func (s *session) run(ctx context.Context, statement string, args ...string) (rows int64, err error) {
	values := make([]driver.NamedValue, len(args))
	for i, arg := range args {
		values[i] = driver.NamedValue{Ordinal: i + 1, Value: arg}
	}
	err = s.exchange(ctx, func(ctx context.Context) error {
		result, err := s.driver.(driver.ExecerContext).ExecContext(ctx, statement, values)
		if err == nil {
			rows, err = result.RowsAffected()
		}
		return err
	})
	return rows, err
}

func (s *session) close() {
	_ = s.exchange(context.Background(), func(context.Context) error { return s.driver.Close() }) // It may be broken already.
	s.socket.Close()
}
