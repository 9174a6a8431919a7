// Package audit records who changed, commanded or logged in to what.
package audit

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/request"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxDetailsBytes  = 64 << 10
	maxResourceBytes = 1024
)

// Action is one thing that was done or tried.
type Action struct {
	// Verb and Type make its name, such as create_device. A Verb that names it all has no Type.
	Verb, Type string
	// Plural puts the Type in the plural in the name, for what is done to many things at once.
	Plural bool
	// Resource is the key, name or id of the thing.
	Resource string
	// Details is shown as JSON. It must hold no secret.
	Details any
	// Err is why it failed, if it did.
	Err error
}

// Fields is a Details for an action that has no input type of its own.
type Fields map[string]any

// Record writes the entry in the transaction of the action itself, so that neither exists alone.
func Record(ctx context.Context, tx *store.Tx, action Action) error {
	caller, err := access.Caller(ctx)
	if err != nil {
		return err
	}
	details, err := encode(action.Details)
	if err != nil {
		return err
	}
	origin := request.From(ctx)
	entry := tx.AuditEntry.Create().
		SetActor(caller.Name).SetAddress(origin.Address).SetRequestID(origin.ID).
		SetAction(action.name()).SetResourceType(cmp.Or(action.Type, "user")).SetResource(model.Clip(action.Resource, maxResourceBytes)).
		SetDetails(details).SetSuccess(action.Err == nil)
	if caller.UserUUID != "" {
		entry.SetActorUUID(caller.UserUUID)
	}
	if action.Err != nil {
		entry.SetError(model.Clip(errs.Public(action.Err).Message, maxDetailsBytes))
	}
	return entry.Exec(ctx)
}

// Failed records an action that came to nothing, in a transaction of its own, and returns its error.
func Failed(ctx context.Context, s *store.Store, action Action) error {
	ctx = store.Aside(context.WithoutCancel(ctx))
	err := s.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return Record(ctx, tx, action) })
	if err != nil {
		return errors.Join(action.Err, fmt.Errorf("cannot audit the failure: %w", err))
	}
	return action.Err
}

func encode(details any) (string, error) {
	if details == nil {
		return "{}", nil
	}
	encoded, err := json.Marshal(details)
	if len(encoded) > maxDetailsBytes {
		return fmt.Sprintf(`{"omittedBytes":%d}`, len(encoded)), nil
	}
	return string(encoded), err
}
