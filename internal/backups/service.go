// Package backups is an area of the domain.
package backups

// Service is its entry.
type Service struct{}
