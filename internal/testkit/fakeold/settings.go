package fakeold

// Settings are what an administrator has set for a repository.
type Settings struct{}

// routeSettings adds the routes that give them.
func (s *Server) routeSettings() {}
