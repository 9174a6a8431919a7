package journal

import "sync"

// rowOverhead stands for what an entry takes beyond its payload, in memory and on disk.
const rowOverhead = 128

// tail holds the newest entries, without gaps.
type tail struct {
	mu      sync.RWMutex
	entries []*Entry
	bytes   int
	head    int64
}

// add reports false for an entry that is known already. The newest entry is kept whatever its size.
func (t *tail) add(entry *Entry, maxBytes int) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if entry.Seq != t.head+1 {
		return false
	}
	t.head = entry.Seq
	t.entries = append(t.entries, entry)
	t.bytes += len(entry.payload) + rowOverhead
	for t.bytes > maxBytes && len(t.entries) > 1 {
		t.bytes -= len(t.entries[0].payload) + rowOverhead
		t.entries[0] = nil
		t.entries = t.entries[1:]
	}
	return true
}

// read is readTable from memory. It reports false if the entries are not, or no longer, here.
func (t *tail) read(f filter, after, through int64) (found []*Entry, reached int64, ok bool) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	before := t.head - int64(len(t.entries))
	if after < before || after >= t.head {
		return nil, after, false
	}
	bytes := 0
	for _, entry := range t.entries[after-before : min(through, t.head)-before] {
		reached = entry.Seq
		if f.matches(entry) {
			found = append(found, entry)
			if bytes += len(entry.payload) + rowOverhead; bytes >= readBytes {
				break
			}
		}
	}
	return found, reached, true
}
