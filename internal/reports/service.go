// Package reports is an area of the domain.
package reports

// Service is its entry.
type Service struct{}
