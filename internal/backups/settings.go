package backups

import (
	"context"
	"encoding/json"

	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// Our settings. All but the last hold JSON.
const (
	scheduleSetting = "backup-schedule"
	failureSetting  = "backup-failure"
	keysSetting     = "keys-in-use"
	// restoredSetting has the id of a restore, from its commit to the next start.
	restoredSetting = "restored"
)

// readSetting returns the zero value if there is none.
func readSetting[T any](ctx context.Context, st *store.Store, name string) (value T, err error) {
	stored, err := st.StoredSetting(ctx, name)
	if err == nil && stored != "" {
		err = json.Unmarshal([]byte(stored), &value)
	}
	return value, err
}

func putSetting(ctx context.Context, tx *store.Tx, name string, value any) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return store.PutSetting(ctx, tx.SQL, name, string(encoded))
}
