package journal

import "iter"

// Prepare has a stream of the topic call fn with each entry, just before it asks for that entry's
// events. It is for a source that must read more than the entry to know them. An error ends the stream.
func Prepare[T, E any](s *Stream[E], topic Topic[T], fn func(entry *Entry, body T) error) {
	events := s.events
	s.events = func(entry *Entry) (iter.Seq2[int, E], error) {
		body, err := topic.body(entry)
		if err == nil {
			err = fn(entry, body)
		}
		if err != nil {
			return nil, err
		}
		return events(entry)
	}
}
