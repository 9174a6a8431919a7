package webhooks

// SetBounds makes the backlog and the log small enough to fill. It must be called inside a write.
func (s *Service) SetBounds(backlog, log int) { s.bounds = bounds{backlog, log} }
