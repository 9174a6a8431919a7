package journal

import (
	"context"
	"database/sql"
	"errors"
	"strconv"
	"time"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// One read returns about this much, so that many lagging readers need little memory.
const (
	readBytes = 64 << 10
	readRows  = 256
)

var errTrimmed = errs.New(errs.CursorExpired,
	"the journal no longer reaches back to this cursor; subscribe again without after, and read history for the gap")

// filter selects entries. Its zero fields select all.
type filter struct {
	realmID int64
	topic   string
}

func (f filter) matches(entry *Entry) bool {
	return (f.realmID == 0 || f.realmID == entry.RealmID) && (f.topic == "" || f.topic == entry.topic)
}

// filterFor binds a reader to the realm of its caller. Only the system reads across realms.
func filterFor(ctx context.Context, topic string) (filter, error) {
	caller, err := access.Caller(ctx)
	if err != nil {
		return filter{}, err
	}
	if caller.RealmID == 0 && !caller.SpansRealms() {
		return filter{}, errors.New("journal: the caller has no realm")
	}
	return filter{realmID: caller.RealmID, topic: topic}, nil
}

// Replay calls fn with each entry of the topic in the caller's realm, from behind after up to
// through, for as long as fn returns true.
func (t Topic[T]) Replay(ctx context.Context, j *Journal, after, through int64, fn func(entry *Entry, body T) bool) error {
	f, err := filterFor(ctx, t.Name)
	for err == nil && after < through {
		var entries []*Entry
		entries, after, err = j.read(ctx, f, after, through)
		for _, entry := range entries {
			body, err := t.body(entry)
			if err != nil || !fn(entry, body) {
				return err
			}
		}
	}
	return err
}

// read returns the next few matching entries behind after, and the number up to which it looked.
func (j *Journal) read(ctx context.Context, f filter, after, through int64) ([]*Entry, int64, error) {
	if entries, reached, ok := j.tail.read(f, after, through); ok {
		return entries, reached, nil
	}
	return j.readTable(ctx, f, after, through)
}

var errEnough = errors.New("read enough")

func (j *Journal) readTable(ctx context.Context, f filter, after, through int64) (entries []*Entry, reached int64, err error) {
	reached = min(through, after+readRows)
	query, args := `SELECT seq, realm_id, topic, written_at, payload FROM journal WHERE seq > $1 AND seq <= $2`, []any{after, reached}
	if f.topic != "" {
		query, args = query+` AND topic = $3`, append(args, f.topic)
	}
	if f.realmID != 0 {
		query, args = query+` AND realm_id = $4`, append(args, f.realmID)
	}
	bytes := 0
	err = j.store.Rows(ctx, query+` ORDER BY seq`, args, func(row *sql.Rows) error {
		entry, micros := &Entry{}, int64(0)
		if err := row.Scan(&entry.Seq, &entry.RealmID, &entry.topic, &micros, &entry.payload); err != nil {
			return err
		}
		entry.Time = time.UnixMicro(micros).UTC()
		entries = append(entries, entry)
		if bytes += len(entry.payload); bytes >= readBytes {
			reached = entry.Seq
			return errEnough
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return nil, after, err
	}
	// Asked afterwards, so that a trim during the read is seen too.
	stored, err := j.readHead(ctx, "")
	if err != nil {
		return nil, after, err
	}
	if stored.trimmed > after {
		return nil, after, errTrimmed
	}
	return entries, reached, nil
}

// FirstAfter returns when the next entry of one of the topics was written in the caller's realm, and
// the zero time if there is none.
func (j *Journal) FirstAfter(ctx context.Context, after int64, topics []string) (first time.Time, err error) {
	f, err := filterFor(ctx, "")
	if err != nil || after >= j.Head() {
		return first, err
	}
	list, args := "''", []any{after, f.realmID}
	for _, topic := range topics {
		args = append(args, topic)
		list += ", $" + strconv.Itoa(len(args))
	}
	err = j.store.Rows(ctx, `SELECT written_at FROM journal WHERE seq > $1 AND realm_id = $2 AND topic IN (`+list+`) ORDER BY seq LIMIT 1`, args,
		func(row *sql.Rows) error {
			var micros int64
			err := row.Scan(&micros)
			first = time.UnixMicro(micros).UTC()
			return err
		})
	return first, err
}

// Position is how far a durable reader has come.
type Position struct {
	// Seq is the last entry that it has read whole, and Items how much of the next it has read.
	Seq   int64
	Items int
}

// Position returns where a durable reader stands. A new one starts at the present end.
func (j *Journal) Position(ctx context.Context, tx *store.Tx, reader string) (p Position, err error) {
	err = tx.SQL.QueryRowContext(ctx, `SELECT seq, items FROM journal_readers WHERE name = $1`, reader).Scan(&p.Seq, &p.Items)
	if errors.Is(err, sql.ErrNoRows) {
		p.Seq = j.appended
		return p, j.SetPosition(ctx, tx, reader, p)
	}
	return p, err
}

// SetPosition moves a durable reader, in the transaction that holds its effects.
func (j *Journal) SetPosition(ctx context.Context, tx *store.Tx, reader string, p Position) error {
	_, err := tx.SQL.ExecContext(ctx, `
		INSERT INTO journal_readers (name, seq, items) VALUES ($1, $2, $3)
		ON CONFLICT (name) DO UPDATE SET seq = excluded.seq, items = excluded.items`, reader, p.Seq, p.Items)
	return err
}
