package telemetry

import (
	"context"
	"iter"
	"maps"

	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
)

// Search returns the ids of the caller's points that match, in no order. It looks only at the points
// that have the expression's rarest tag, if it needs any.
func (s *Service) Search(ctx context.Context, wanted tagexpr.Expr) ([]int64, error) {
	caller, err := access.Require(ctx, access.PointsRead)
	if err != nil {
		return nil, err
	}
	return s.live.search(caller.RealmID, wanted), nil
}

func (l *live) search(realmID int64, wanted tagexpr.Expr) (ids []int64) {
	var candidates []*Definition
	l.mu.RLock()
	for s := range l.candidates(realmID, wanted) {
		candidates = append(candidates, s.Definition)
	}
	l.mu.RUnlock() // Before matching, so that a costly expression holds up no write.
	for _, d := range candidates {
		if wanted.Matches(d.Facts()) {
			ids = append(ids, d.ID)
		}
	}
	return ids
}

// candidates yields the points that may match, which for nil is all. The caller must hold the lock.
func (l *live) candidates(realmID int64, wanted tagexpr.Expr) iter.Seq[*series] {
	if index := l.byTerm[realmID]; wanted != nil {
		if terms := wanted.Terms(index.Count); terms != nil {
			return index.With(terms)
		}
	}
	return maps.Values(l.byKey[realmID])
}

// termsOf returns terms of which each matching point has one, now and later; nil if there are none.
func (l *live) termsOf(realmID int64, wanted tagexpr.Expr) []string {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return wanted.Terms(l.byTerm[realmID].Count)
}

// withRefs returns the points that have one of the terms, and refs of their own.
func (l *live) withRefs(realmID int64, terms []string) (ids []int64) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	for s := range l.byTerm[realmID].With(terms) {
		if len(s.Refs) > 0 {
			ids = append(ids, s.ID)
		}
	}
	return ids
}
