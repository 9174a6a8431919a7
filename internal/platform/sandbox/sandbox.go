// Package sandbox runs users' JavaScript.
package sandbox

// Pool is the processes in which scripts run.
type Pool struct{}
