// Package batch loads a field for many rows at once, so that the number of statements follows the
// shape of a query and not the size of its result.
//
// The rows that one ent query returns are siblings. When a field is first wanted of one of them,
// it is loaded for all. No timer is involved, and nothing outlives one response or one event.
package batch

import (
	"context"
	"reflect"
	"sync"

	"github.com/fieldgraph/fieldgraph/ent"
)

// scope knows the siblings of every row of one response.
type scope struct {
	mu     sync.Mutex
	groups map[any]*group // By pointer to the row.
}

type group struct {
	rows any // A []*T.
	// fields has a func() (map[int64]V, error) for each key, which loads once.
	fields map[any]any
}

type scopeKey struct{}

// With returns a context for one response.
func With(ctx context.Context) context.Context { return context.WithValue(ctx, scopeKey{}, &scope{}) }

// Interceptor notes the siblings. Register it on the ent client.
func Interceptor() ent.Interceptor {
	return ent.InterceptFunc(func(next ent.Querier) ent.Querier {
		return ent.QuerierFunc(func(ctx context.Context, query ent.Query) (ent.Value, error) {
			result, err := next.Query(ctx, query)
			if s, ok := ctx.Value(scopeKey{}).(*scope); ok && err == nil {
				s.mu.Lock()
				defer s.mu.Unlock()
				s.note(result)
			}
			return result, err
		})
	})
}

func (s *scope) note(result any) {
	rows := reflect.ValueOf(result)
	if rows.Kind() != reflect.Slice || rows.Type().Elem().Kind() != reflect.Pointer {
		return
	}
	if s.groups == nil {
		s.groups = map[any]*group{}
	}
	siblings := &group{rows: result, fields: map[any]any{}}
	for i := range rows.Len() {
		s.groups[rows.Index(i).Interface()] = siblings
	}
}

// Load returns a field of row: what load has under the id that idOf gives for it. load is called
// once for each key, with the distinct ids of row and its siblings. An id of 0 stands for none.
func Load[T, V any](
	ctx context.Context, row *T, key any, idOf func(*T) int64, load func(ids []int64) (map[int64]V, error),
) (V, error) {
	var none V
	if idOf(row) == 0 {
		return none, nil
	}
	s, ok := ctx.Value(scopeKey{}).(*scope)
	if !ok {
		s = &scope{}
	}
	s.mu.Lock()
	if s.groups[row] == nil {
		s.note([]*T{row})
	}
	siblings := s.groups[row]
	once, ok := siblings.fields[key].(func() (map[int64]V, error))
	if !ok {
		once = sync.OnceValues(func() (map[int64]V, error) { return load(distinctIDs(siblings.rows.([]*T), idOf)) })
		siblings.fields[key] = once
	}
	s.mu.Unlock()
	loaded, err := once()
	return loaded[idOf(row)], err
}

func distinctIDs[T any](rows []*T, idOf func(*T) int64) []int64 {
	ids, seen := make([]int64, 0, len(rows)), map[int64]bool{0: true}
	for _, row := range rows {
		if id := idOf(row); !seen[id] {
			ids, seen[id] = append(ids, id), true
		}
	}
	return ids
}

// Query is an ent query for rows of T.
type Query[T any] interface {
	All(ctx context.Context) ([]*T, error)
}

// Index runs a query and returns its rows by id.
func Index[T any](ctx context.Context, query Query[T], idOf func(*T) int64) (map[int64]*T, error) {
	rows, err := query.All(ctx)
	index := make(map[int64]*T, len(rows))
	for _, row := range rows {
		index[idOf(row)] = row
	}
	return index, err
}

// Group runs a query and returns its rows, in order, by the id of their parent. Each of the
// parents has a list, though it may be empty.
func Group[T any](ctx context.Context, query Query[T], parents []int64, parentOf func(*T) int64) (map[int64][]*T, error) {
	rows, err := query.All(ctx)
	if err != nil {
		return nil, err
	}
	groups := make(map[int64][]*T, len(parents))
	for _, id := range parents {
		groups[id] = []*T{}
	}
	for _, row := range rows {
		groups[parentOf(row)] = append(groups[parentOf(row)], row)
	}
	return groups, nil
}
