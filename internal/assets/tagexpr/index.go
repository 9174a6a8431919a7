package tagexpr

import "iter"

// Index lists things under their terms. It is not safe for concurrent use.
type Index[T comparable] map[string]map[T]struct{}

// Add lists a thing under each of the terms.
func (x Index[T]) Add(thing T, terms []string) {
	for _, term := range terms {
		if x[term] == nil {
			x[term] = map[T]struct{}{}
		}
		x[term][thing] = struct{}{}
	}
}

// Remove undoes Add.
func (x Index[T]) Remove(thing T, terms []string) {
	for _, term := range terms {
		if delete(x[term], thing); len(x[term]) == 0 {
			delete(x, term)
		}
	}
}

// Count returns how many things have a term.
func (x Index[T]) Count(term string) int { return len(x[term]) }

// With yields each thing that has one of the terms, once.
func (x Index[T]) With(terms []string) iter.Seq[T] {
	return func(yield func(T) bool) {
		seen := map[T]bool{}
		for i, term := range terms {
			for thing := range x[term] {
				if seen[thing] {
					continue
				}
				if i < len(terms)-1 {
					seen[thing] = true
				}
				if !yield(thing) {
					return
				}
			}
		}
	}
}
