// Package schedules commands points by the clock and the calendar.
package schedules

// Service is the schedules of all realms.
type Service struct{}
