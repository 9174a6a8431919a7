package telemetry

// Waiting returns the number of jobs that wait for the next commit.
func (s *Service) Waiting() int {
	s.queue.mu.Lock()
	defer s.queue.mu.Unlock()
	return len(s.queue.jobs)
}
