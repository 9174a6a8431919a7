package process

import (
	"strings"
	"sync"
)

// transcript keeps what a process prints, and wakes those who wait for more.
type transcript struct {
	mu    sync.Mutex
	text  strings.Builder
	grown chan struct{}
}

func newTranscript() *transcript { return &transcript{grown: make(chan struct{})} }

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	close(t.grown)
	t.grown = make(chan struct{})
	return t.text.Write(p)
}

// watch returns the text so far, and a channel that is closed when there is more.
func (t *transcript) watch() (string, <-chan struct{}) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String(), t.grown
}

func (t *transcript) String() string {
	text, _ := t.watch()
	return text
}
