package telemetry

import "github.com/fieldgraph/fieldgraph/internal/model"

// StateByKey returns what a realm's point shows now, from memory, with its definition. That is nil
// if there is no such point. The caller answers for the realm and the permission.
func (s *Service) StateByKey(realmID int64, key string) (*Definition, model.PointState) {
	found, _ := s.live.find(realmID, key)
	return found.Definition, found.shown()
}
