package telemetry

import (
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/assets/tree"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
)

// filing is a change in what a point can be selected by: it was created, deleted, retagged or moved.
// It holds all that a subscriber needs to tell whether the point joined or left, however much later
// they read it. Its JSON tags are part of the stored format.
type filing struct {
	ID  int64  `json:"id"`
	Key string `json:"key"`
	// Was is nil for a new point, and Now for a deleted one.
	Was *tagexpr.Facts `json:"was,omitempty"`
	Now *tagexpr.Facts `json:"now,omitempty"`
	// State is that at the end of the commit, as appendState writes it.
	State []byte `json:"state"`
}

// The filings of a commit are an entry of their own, which its Batch names. So no other reader of
// batches pays for them, and a subscriber can look ahead at them without reading any samples.
var filings = journal.JSONTopic[[]filing]("point-filings")

// announce appends what the transaction has done to the definitions of a realm's points.
func (e *Edit) announce(ctx context.Context, realmID int64, realm *editedRealm) error {
	if len(realm.defined)+len(realm.gone) == 0 {
		return nil
	}
	ctx, j := access.SystemIn(ctx, realmID), e.service.journal // A commit of samples may span realms.
	unlinked, err := e.dropRefs(ctx, realmID, realm.gone)
	if err != nil {
		return err
	}
	if err := describePlaces(ctx, e.Tx.Client, realm.defined); err != nil {
		return err
	}
	// Before the definitions, so that whoever has seen one of those knows of these.
	filed := e.filingsOf(realm)
	if len(filed) > 0 {
		if err := filings.Append(ctx, j, e.Tx, realmID, filed); err != nil {
			return err
		}
		realm.batch.filedAt = j.Appended(e.Tx)
	}
	if len(realm.defined) > 0 {
		if err := Definitions.Append(ctx, j, e.Tx, realmID, realm.defined); err != nil {
			return err
		}
	}
	change := tree.Change{AssetIDs: unlinked}
	for _, f := range filed {
		if f.changesTheTree() {
			change.PointIDs = append(change.PointIDs, f.ID)
		}
	}
	if len(change.AssetIDs)+len(change.PointIDs) == 0 {
		return nil
	}
	return tree.Changes.Append(ctx, j, e.Tx, realmID, change)
}

func (f filing) changesTheTree() bool {
	switch {
	case f.Was == nil:
		return len(f.Now.Above) > 0
	case f.Now == nil:
		return len(f.Was.Above) > 0
	default:
		return true
	}
}

func (e *Edit) filingsOf(realm *editedRealm) (filed []filing) {
	ids := slices.Clone(realm.removed)
	for _, d := range realm.defined {
		ids = append(ids, d.ID)
	}
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		f, state := filing{ID: id}, removedState
		if was := e.service.live.definition(id); was != nil {
			f.Key, f.Was = was.Key, new(was.Facts())
		}
		if now := e.points[id]; now != nil {
			f.Key, f.Now, state = now.Key, new(now.Facts()), now.state
		}
		if same := f.Was == f.Now || (f.Was != nil && f.Now != nil && f.Was.Equal(*f.Now)); !same {
			f.State = appendState(nil, state, 0)
			filed = append(filed, f)
		}
	}
	return filed
}

// filed is the newest filings of a realm.
type filed struct {
	seq int64
	// waiting has them until their batch comes.
	waiting []filing
}

func (l *live) file(entry *journal.Entry, list []filing) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.filed[entry.RealmID] = filed{entry.Seq, list}
}

// lastFiled returns an entry behind which a realm has no filings that this node has acted on.
func (l *live) lastFiled(realmID int64) int64 {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return max(l.filed[realmID].seq, l.loadedAt)
}
