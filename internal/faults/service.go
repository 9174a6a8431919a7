// Package faults finds faults in equipment.
package faults

// Service is the faults of all realms.
type Service struct{}
