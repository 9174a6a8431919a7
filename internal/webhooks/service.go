// Package webhooks is an area of the domain.
package webhooks

// Service is its entry.
type Service struct{}
