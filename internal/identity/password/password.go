// Package password hashes passwords with argon2id, a few at a time, since each takes much memory.
package password

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/crypto/argon2"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	minBytes = 8
	maxBytes = 256

	saltBytes = 16
	keyBytes  = 32

	maxRunning = 4
	maxWaiting = 200
	tidyAfter  = time.Second
)

// cost is argon2id's memory in KiB, passes and lanes. Each hash states its own, so it can be raised.
type cost struct {
	memory, passes uint32
	lanes          uint8
}

// OWASP's recommended minimum.
var currentCost = cost{memory: 19 << 10, passes: 2, lanes: 1}

const costFormat = "m=%d,t=%d,p=%d"

var encoding = base64.RawStdEncoding

// Hasher bounds how many hashes run, and how many wait.
type Hasher struct {
	running chan struct{}
	waiting atomic.Int32
	// tidy gives the memory of past hashes back. Left to itself, Go would keep it for minutes.
	tidy *time.Timer
}

// NewHasher returns a Hasher that leaves half of the processors to other work.
func NewHasher() *Hasher {
	tidy := time.AfterFunc(tidyAfter, debug.FreeOSMemory)
	tidy.Stop()
	return &Hasher{running: make(chan struct{}, min(maxRunning, max(1, runtime.GOMAXPROCS(0)/2))), tidy: tidy}
}

// Hash returns the hash of a new password in the PHC string format, or refuses the password.
func (h *Hasher) Hash(ctx context.Context, password string) (string, error) {
	if len(password) < minBytes || len(password) > maxBytes {
		return "", errs.New(errs.Invalid, "a password must be from %d to %d bytes long", minBytes, maxBytes)
	}
	salt := make([]byte, saltBytes)
	_, _ = rand.Read(salt) // It never fails.
	key, err := h.derive(ctx, password, salt, currentCost)
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("$argon2id$v=%d$"+costFormat+"$%s$%s", argon2.Version,
		currentCost.memory, currentCost.passes, currentCost.lanes, encoding.EncodeToString(salt), encoding.EncodeToString(key)), nil
}

// Verify reports whether password has the hash. An empty hash matches nothing but takes as long,
// so that the time of a refusal does not tell whether an account exists.
func (h *Hasher) Verify(ctx context.Context, password, hash string) (bool, error) {
	salt, want, c := make([]byte, saltBytes), []byte(nil), currentCost
	if hash != "" {
		var err error
		if salt, want, c, err = parse(hash); err != nil {
			return false, err
		}
	}
	key, err := h.derive(ctx, password, salt, c)
	return err == nil && subtle.ConstantTimeCompare(key, want) == 1, err
}

func parse(hash string) (salt, key []byte, c cost, err error) {
	parts := strings.Split(hash, "$")
	if len(parts) != 6 || parts[1] != "argon2id" {
		return nil, nil, c, errors.New("a stored password hash is not argon2id")
	}
	_, costErr := fmt.Sscanf(parts[3], costFormat, &c.memory, &c.passes, &c.lanes)
	salt, saltErr := encoding.DecodeString(parts[4])
	key, keyErr := encoding.DecodeString(parts[5])
	if errors.Join(costErr, saltErr, keyErr) != nil || c.passes == 0 || c.lanes == 0 {
		return nil, nil, c, errors.New("a stored password hash is damaged")
	}
	return salt, key, c, nil
}

func (h *Hasher) derive(ctx context.Context, password string, salt []byte, c cost) ([]byte, error) {
	defer h.waiting.Add(-1)
	if h.waiting.Add(1) > maxWaiting {
		busy := errs.New(errs.Unavailable, "more than %d passwords are waiting to be checked; try again", maxWaiting)
		busy.RetryAfter = time.Second
		return nil, busy
	}
	select {
	case h.running <- struct{}{}:
		defer func() { <-h.running }()
		defer h.tidy.Reset(tidyAfter)
		return argon2.IDKey([]byte(password), salt, c.passes, c.memory, c.lanes, keyBytes), nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
