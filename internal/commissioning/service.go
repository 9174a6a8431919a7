// Package commissioning keeps the checklists by which devices are put into service.
package commissioning

// Service is the commissioning of all realms.
type Service struct{}
