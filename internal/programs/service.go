// Package programs runs logic programs.
package programs

// Service is the programs of all realms.
type Service struct{}
