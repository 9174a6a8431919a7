// Package energy is an area of the domain.
package energy

// Service is its entry.
type Service struct{}
