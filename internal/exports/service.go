// Package exports is an area of the domain.
package exports

// Service is its entry.
type Service struct{}
