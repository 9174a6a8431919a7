// Package request carries what is known of the HTTP request behind a call, for logs, the audit
// trail and rate limits.
package request

import (
	"context"
	"errors"
	"log/slog"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Info describes a request. It is the zero Info for work that the server does by itself.
type Info struct {
	ID        string
	Address   string
	UserAgent string
	// Realm is the X-Realm header, if there is one.
	Realm string
	// Local is true for a request straight from this machine, and not from a browser or a proxy.
	Local bool
}

type infoKey struct{}

// With returns a context that carries info.
func With(ctx context.Context, info Info) context.Context {
	return context.WithValue(ctx, infoKey{}, info)
}

// From returns the Info of ctx.
func From(ctx context.Context) Info {
	info, _ := ctx.Value(infoKey{}).(Info)
	return info
}

// Report returns what the caller may learn of err, and logs what is kept from them.
func Report(ctx context.Context, log *slog.Logger, err error) *errs.Error {
	public := errs.Public(err)
	// A resolver may still be at work when a shutdown has ended its stream. That error has no name.
	outlived := ctx.Err() != nil && strings.Contains(err.Error(), "sql: database is closed")
	if public.Error() != err.Error() && !errors.Is(err, context.Canceled) && !outlived {
		log.ErrorContext(ctx, "request failed", "request_id", From(ctx).ID, "error", err)
	}
	return public
}
