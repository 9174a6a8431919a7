package measure

import "slices"

// Shortlist counts all that it is given, and keeps only the first few by an order.
type Shortlist[T any] struct {
	Count int
	limit int
	order func(a, b T) int
	kept  []T
}

// NewShortlist returns an empty list.
func NewShortlist[T any](limit int, order func(a, b T) int) Shortlist[T] {
	return Shortlist[T]{limit: limit, order: order}
}

// Add counts an item, and may keep it.
func (s *Shortlist[T]) Add(item T) {
	s.Count++
	if s.kept = append(s.kept, item); len(s.kept) >= 2*s.limit {
		s.Items()
	}
}

// Items returns those that are kept, in order.
func (s *Shortlist[T]) Items() []T {
	slices.SortStableFunc(s.kept, s.order)
	s.kept = s.kept[:min(len(s.kept), s.limit)]
	return s.kept
}
