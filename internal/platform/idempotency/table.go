package idempotency

import (
	"context"
	"database/sql"
	"encoding/json"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	trimEvery = 10 * time.Minute
	// Each transaction of a trim deletes at most this many keys, so that other writes get their turn.
	trimRows = 200
)

var errOvertaken = &errs.Error{
	Code: errs.Unavailable, Message: "another server has taken the request with this " + Header + "; try again", RetryAfter: time.Second,
}

// record is what a key stands for. The fingerprint is encrypted too, as a request may hold a password.
type record struct {
	Fingerprint string `json:"fingerprint"`
	Reply       *Reply `json:"reply,omitempty"`
}

func purpose(id string) string { return "idempotency key " + id }

// find returns nil for a key that is free.
func (k *Keys) find(ctx context.Context, id string) (*record, error) {
	var sealed []byte
	err := k.store.Rows(ctx, `SELECT record FROM idempotency_keys WHERE id = $1 AND expires_at > $2`,
		[]any{id, k.clock.Now().UnixMicro()}, func(row *sql.Rows) error { return row.Scan(&sealed) })
	if err != nil || sealed == nil {
		return nil, err
	}
	plain, err := k.box.Open(sealed, purpose(id))
	if err != nil {
		return nil, errs.New(errs.IdempotencyReplyLost,
			"this %s has been used, and the server's secrets key has changed since; read the present state", Header)
	}
	var found record
	return &found, json.Unmarshal(plain, &found)
}

// put stores a key with or without its reply, unless another server's attempt holds it.
func (k *Keys) put(ctx context.Context, tx *store.Tx, a *attempt, reply *Reply) error {
	plain, err := json.Marshal(record{Fingerprint: a.fingerprint, Reply: reply})
	if err != nil {
		return err
	}
	result, err := tx.SQL.ExecContext(ctx, `
		INSERT INTO idempotency_keys (id, attempt, expires_at, record) VALUES ($1, $2, $3, $4)
		ON CONFLICT (id) DO UPDATE SET attempt = excluded.attempt, expires_at = excluded.expires_at, record = excluded.record
		WHERE idempotency_keys.attempt = excluded.attempt OR idempotency_keys.expires_at <= $5`,
		a.id, a.name, tx.Now.Add(keepFor).UnixMicro(), k.box.Seal(plain, purpose(a.id)), tx.Now.UnixMicro())
	if err != nil {
		return err
	}
	stored, err := result.RowsAffected()
	if err == nil && stored == 0 {
		a.overtaken.Store(true)
		return errOvertaken
	}
	return err
}

// Run deletes the keys that have expired, until ctx ends.
func (k *Keys) Run(ctx context.Context) {
	ticker := k.clock.NewTicker(trimEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.Chan():
			if err := k.trim(ctx); err != nil && ctx.Err() == nil {
				k.log.Error("cannot delete expired idempotency keys", "error", err)
			}
		}
	}
}

func (k *Keys) trim(ctx context.Context) error {
	for {
		deleted, err := store.Update(ctx, k.store, func(ctx context.Context, tx *store.Tx) (int64, error) {
			result, err := tx.SQL.ExecContext(ctx,
				`DELETE FROM idempotency_keys WHERE id IN (SELECT id FROM idempotency_keys WHERE expires_at <= $1 LIMIT $2)`,
				tx.Now.UnixMicro(), trimRows)
			if err != nil {
				return 0, err
			}
			return result.RowsAffected()
		})
		if err != nil || deleted < trimRows {
			return err
		}
	}
}
