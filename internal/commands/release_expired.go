package commands

import "context"

// ReleaseExpired does at once for one point what Run would do soon, and returns once the device has
// confirmed. It only carries out what has been decided, so it needs no permission of its own.
func (s *Service) ReleaseExpired(ctx context.Context, pointID int64) error {
	_, err := s.apply(ctx, pointID, change{})
	return err
}
