// Package notifications is an area of the domain.
package notifications

// Service is its entry.
type Service struct{}
