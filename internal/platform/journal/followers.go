package journal

import "sync"

// anyRoute is followed by those who want every entry of a topic.
const anyRoute = ""

// follower is told which stretch of the journal has entries for it. It holds no entries, so a
// reader that stalls costs no memory and holds up nobody.
type follower struct {
	filter filter
	routes []string
	bell   chan struct{}

	// first and last span the entries that it has not been told of. The index's lock guards them.
	first, last int64
}

// followers finds those whom an entry concerns.
type followers struct {
	mu      sync.Mutex
	byRoute map[filter]map[string]map[*follower]struct{}
}

func (fs *followers) add(f filter, routes []string) *follower {
	if len(routes) == 0 {
		routes = []string{anyRoute}
	}
	added := &follower{filter: f, routes: routes, bell: make(chan struct{}, 1)}
	fs.mu.Lock()
	defer fs.mu.Unlock()
	if fs.byRoute == nil {
		fs.byRoute = map[filter]map[string]map[*follower]struct{}{}
	}
	if fs.byRoute[f] == nil {
		fs.byRoute[f] = map[string]map[*follower]struct{}{}
	}
	for _, route := range routes {
		if fs.byRoute[f][route] == nil {
			fs.byRoute[f][route] = map[*follower]struct{}{}
		}
		fs.byRoute[f][route][added] = struct{}{}
	}
	return added
}

func (fs *followers) remove(gone *follower) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	routes := fs.byRoute[gone.filter]
	for _, route := range gone.routes {
		if delete(routes[route], gone); len(routes[route]) == 0 {
			delete(routes, route)
		}
	}
	if len(routes) == 0 {
		delete(fs.byRoute, gone.filter)
	}
}

func (fs *followers) wake(entry *Entry) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	routes := fs.byRoute[filter{realmID: entry.RealmID, topic: entry.topic}]
	if len(routes) == 0 {
		return
	}
	// A routed topic has an observer, which has decoded the body by now.
	if routed, ok := entry.decoded().(Routed); ok {
		seen := map[string]struct{}{}
		for route := range routed.Routes() {
			if interested, ok := routes[route]; ok {
				if _, again := seen[route]; !again {
					seen[route] = struct{}{}
					ring(interested, entry.Seq)
				}
			}
		}
	}
	ring(routes[anyRoute], entry.Seq)
}

func ring(interested map[*follower]struct{}, seq int64) {
	for f := range interested {
		if f.last = seq; f.first == 0 {
			f.first = seq
			notify(f.bell)
		}
	}
}

func notify(bell chan<- struct{}) {
	select {
	case bell <- struct{}{}:
	default:
	}
}

// take returns the stretch that has entries for f, or zeros, and starts a new one.
func (fs *followers) take(f *follower) (first, last int64) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	first, last = f.first, f.last
	f.first, f.last = 0, 0
	return first, last
}
