// Package telemetry keeps points: their settings, their present state, and their history.
//
// Every sample and change of status is appended to the journal. The present state is a view of the
// journal held in memory; now and then it is sealed into tables, so that the journal can be trimmed
// and a start has little to replay.
package telemetry

import (
	"context"
	"database/sql"
	"fmt"
	"iter"
	"log/slog"
	"sync"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/journal"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry/chunk"
)

// Config bounds what callers may send and ask for.
type Config struct {
	// MaxSamples bounds one call of Record and one page of history.
	MaxSamples int
	// MaxPoints bounds each realm.
	MaxPoints int
	// MaxAhead is how far in the future a sample may be stamped.
	MaxAhead time.Duration
	// ParseLines serves RecordLines, one call of which MaxLineSamples bounds.
	ParseLines     LineParser
	MaxLineSamples int
}

// Service is the points of all realms.
type Service struct {
	// Changes is the journal's topic for samples and statuses.
	Changes journal.Topic[*Batch]

	cfg     Config
	store   *store.Store
	journal *journal.Journal
	clock   clockwork.Clock
	log     *slog.Logger
	live    *live
	stored  prometheus.Counter
	rezone  Rezoner

	// editing belongs to the running write, whose lock guards it.
	editing            *Edit
	queue              queue
	sealing            sync.Mutex
	sealNow, retainNow chan struct{}
	// newPolicies has the ids of the realms that retainNow is for.
	newPolicies sync.Map
}

// Definitions is the journal's topic for points that were created or changed.
var Definitions = journal.JSONTopic[[]*Definition]("point-definitions")

// Open loads the present state: the last seal, and the journal from there on.
func Open(
	ctx context.Context, cfg Config, st *store.Store, j *journal.Journal,
	clock clockwork.Clock, log *slog.Logger, metrics prometheus.Registerer,
) (*Service, error) {
	s := &Service{
		cfg: cfg, store: st, journal: j, clock: clock, log: log, live: newLive(),
		rezone:  func(context.Context, *store.Tx, []int64, string) error { return nil },
		sealNow: make(chan struct{}, 1), retainNow: make(chan struct{}, 1),
		stored: promauto.With(metrics).NewCounter(prometheus.CounterOpts{
			Name: "fieldgraph_samples_stored_total",
			Help: "Samples that this node has stored.",
		}),
	}
	s.Changes = journal.Topic[*Batch]{
		Name:   "point-changes",
		Encode: encodeBatch,
		Decode: func(payload []byte) (*Batch, error) { return decodeBatch(payload, s.live.definition) },
	}
	// Under the write lock, so that tables, journal and observers agree on one moment.
	if err := st.Write(access.System(ctx), s.load); err != nil {
		return nil, fmt.Errorf("cannot load the points: %w", err)
	}
	return s, nil
}

const loadPage = 5000

func (s *Service) load(ctx context.Context, tx *store.Tx) error {
	for after := int64(0); ; {
		page, err := tx.Point.Query().Where(point.IDGT(after)).Order(point.ByID()).Limit(loadPage).
			Select(
				point.FieldRealmID, point.FieldKey, point.FieldTags, point.FieldValueType, point.FieldDeviceID,
				point.FieldMqttSourceID, point.FieldSeries, point.FieldAssetID, point.FieldRefs,
			).All(ctx)
		if err != nil {
			return err
		}
		if len(page) == 0 {
			break
		}
		defined := make([]*Definition, len(page))
		for i, p := range page {
			defined[i], after = definitionOf(p), p.ID
		}
		if err := describePlaces(ctx, tx.Client, defined); err != nil {
			return err
		}
		s.live.define(defined...)
	}
	s.live.loadedAt = s.journal.Head()
	err := s.store.Rows(ctx, `SELECT point_id, state FROM point_states`, nil, func(row *sql.Rows) error {
		var id int64
		var data []byte
		if err := row.Scan(&id, &data); err != nil {
			return err
		}
		r := chunk.NewReader(data)
		s.live.byID[id].state = readState(r, 0)
		return r.Err()
	})
	if err != nil {
		return err
	}
	sealed, err := s.journal.Position(ctx, tx, sealReader)
	if err != nil {
		return err
	}
	filings.Observe(s.journal, s.live.file)
	Definitions.Observe(s.journal, func(_ *journal.Entry, defined []*Definition) { s.live.define(defined...) })
	s.Changes.Observe(s.journal, s.apply)
	return s.Changes.Replay(ctx, s.journal, sealed.Seq, s.journal.Head(), func(entry *journal.Entry, batch *Batch) bool {
		s.apply(entry, batch)
		return true
	})
}

func (s *Service) apply(entry *journal.Entry, batch *Batch) {
	if sealDue := s.live.apply(entry, batch); sealDue {
		notify(s.sealNow)
	}
}

func notify(worker chan<- struct{}) {
	select {
	case worker <- struct{}{}:
	default:
	}
}

// MaxSamples returns the bound on one call of Record and on one page of history.
func (s *Service) MaxSamples() int { return s.cfg.MaxSamples }

func definitionOf(p *ent.Point) *Definition {
	return &Definition{
		ID: p.ID, RealmID: p.RealmID, Key: p.Key, Tags: p.Tags, Series: model.Series(p.Series),
		Type: model.Or(p.ValueType, ""), DeviceID: model.Or(p.DeviceID, 0), FromMqtt: p.MqttSourceID != nil,
		AssetID: model.Or(p.AssetID, 0), Refs: p.Refs,
	}
}

// State returns what a point shows now, to a caller who has been given the point: by a query, or as
// the result of a mutation. A point of another realm shows nothing.
func (s *Service) State(ctx context.Context, pointID int64) (model.PointState, error) {
	caller, err := access.Caller(ctx)
	if err != nil {
		return model.PointState{}, err
	}
	found, ok := s.live.get(pointID)
	if !ok || found.RealmID != caller.RealmID {
		return model.PointState{}, nil
	}
	return found.shown(), nil
}

// SetUnstored says whether newer readings of points exist that cannot be stored. While they do,
// the points show as stale. There is no event for that, since the journal takes none either.
func (s *Service) SetUnstored(pointIDs iter.Seq[int64], unstored bool) {
	s.live.mu.Lock()
	defer s.live.mu.Unlock()
	for id := range pointIDs {
		if point := s.live.byID[id]; point != nil {
			point.unstored = unstored
		}
	}
}
