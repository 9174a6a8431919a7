package model

import (
	"io"
	"time"
)

// SystemInfo describes the server, and the size of the caller's realm.
type SystemInfo struct {
	Version                 string
	Build                   *BuildInfo
	StartedAt               time.Time
	UptimeSeconds           float64
	Realm                   string
	Demo                    bool
	PointCount, DeviceCount int
}

// BuildInfo says how the binary was made.
type BuildInfo struct {
	GoVersion, Platform string
	Revision            *string
}

// HealthStatus is how well something works.
type HealthStatus string

// The states of health.
const (
	HealthHealthy  HealthStatus = "HEALTHY"
	HealthDegraded HealthStatus = "DEGRADED"
	HealthDown     HealthStatus = "DOWN"
	HealthUnknown  HealthStatus = "UNKNOWN"
)

// Values lists the states.
func (HealthStatus) Values() []string {
	return names(HealthHealthy, HealthDegraded, HealthDown, HealthUnknown)
}

// MarshalGQL writes the enum value.
func (h HealthStatus) MarshalGQL(w io.Writer) { writeQuoted(w, string(h)) }

// UnmarshalGQL reads the enum value.
func (h *HealthStatus) UnmarshalGQL(input any) error { return readEnum(h, input) }

// SystemHealth is the health of the server's parts.
type SystemHealth struct {
	Status     HealthStatus
	Components []*ComponentHealth
}

// ComponentHealth is the health of one part.
type ComponentHealth struct {
	Name   string
	Status HealthStatus
	Reason *string
}
