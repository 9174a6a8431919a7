package app

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/socket"
)

const (
	headerTimeout = 10 * time.Second
	// These do not apply to streams, which have pings.
	readTimeout  = time.Minute
	writeTimeout = 2 * time.Minute
	idleTimeout  = 2 * time.Minute

	maxHeaderBytes = 64 << 10
	// Requests that are under way at shutdown get this long.
	shutdownGrace = 15 * time.Second
)

type httpServer struct {
	http.Server
	listener net.Listener
	sockets  *socket.Server
}

// listen comes first, so that a busy port is reported before anything is changed.
func (a *App) listen(ctx context.Context) (err error) {
	a.http = &httpServer{Server: http.Server{
		ReadHeaderTimeout: headerTimeout, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
		MaxHeaderBytes: maxHeaderBytes, ErrorLog: slog.NewLogLogger(a.log.Handler(), slog.LevelWarn),
	}}
	scheme := "http"
	if a.cfg.Security.TLSCert != "" {
		certificate, err := tls.LoadX509KeyPair(a.cfg.Security.TLSCert, a.cfg.Security.TLSKey)
		if err != nil {
			return fmt.Errorf("cannot load the TLS certificate: %w", err)
		}
		scheme, a.http.TLSConfig = "https", &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	}
	if a.http.listener, err = new(net.ListenConfig).Listen(ctx, "tcp", a.cfg.Listen); err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	a.closers = append(a.closers, func() error {
		_ = a.http.listener.Close() // Serving has closed it, unless the start failed.
		return nil
	})
	bound := a.http.listener.Addr().(*net.TCPAddr)
	host := bound.IP.String()
	if bound.IP.IsUnspecified() {
		host = "localhost"
	}
	a.URL = cmp.Or(strings.TrimSuffix(a.cfg.PublicURL, "/"), scheme+"://"+net.JoinHostPort(host, strconv.Itoa(bound.Port)))
	return nil
}

func (a *App) serve(ctx context.Context) error {
	failed := make(chan error, 1)
	go func() {
		if a.http.TLSConfig != nil {
			failed <- a.http.ServeTLS(a.http.listener, "", "")
		} else {
			failed <- a.http.Serve(a.http.listener)
		}
	}()
	a.log.Info("serving", "url", a.URL, "listen", a.http.listener.Addr().String())
	var err error
	select {
	case err = <-failed:
	case <-ctx.Done():
		a.log.Info("shutting down")
	}

	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	var closing sync.WaitGroup
	defer closing.Wait()
	closing.Go(func() { a.http.sockets.Shutdown(grace) })
	if a.http.Shutdown(grace) != nil {
		a.log.Warn("cutting off the requests that are still under way")
		return errors.Join(err, a.http.Close())
	}
	return err
}
