// Package discovery finds devices on field networks.
package discovery

// Service is the discovery of all realms.
type Service struct{}
