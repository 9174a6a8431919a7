package journal

import (
	"context"
	"database/sql"
	"math"
	"math/rand/v2"
)

// NewEpoch ends every cursor that clients hold, in a database that has gone back in time. Entries keep
// their numbers, so the positions that are stored with them stay right.
func NewEpoch(ctx context.Context, tx *sql.Tx) error {
	_, err := tx.ExecContext(ctx, `UPDATE journal_head SET epoch = (epoch + $1) % 2147483648`, 1+rand.Int64N(math.MaxInt32))
	return err
}
