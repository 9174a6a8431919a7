package faults

// Rest puts off binding until the next Step, as after binding a large realm.
func (s *Service) Rest() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.restsUntil = s.clock.Now().Add(maxRest)
}
