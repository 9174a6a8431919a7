package idempotency

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"unicode/utf8"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	// Header carries the key.
	Header = "Idempotency-Key"
	// ReplayedHeader is "true" on a stored reply.
	ReplayedHeader = "Idempotent-Replayed"
	// MaxKeyLength counts characters.
	MaxKeyLength = 128
)

// Key is one caller's key. The same text from another caller is another Key.
type Key struct{ id string }

// Given reports whether a request has a key, and a caller whom it can belong to.
func Given(r *http.Request) bool {
	_, err := access.Holder(r.Context())
	return err == nil && len(r.Header.Values(Header)) > 0
}

// KeyOf returns the key of a request for which Given holds.
func KeyOf(r *http.Request) (Key, error) {
	caller, err := access.Holder(r.Context())
	if err != nil {
		return Key{}, err
	}
	text := r.Header.Get(Header)
	if text == "" || utf8.RuneCountInString(text) > MaxKeyLength || len(r.Header.Values(Header)) > 1 {
		return Key{}, errs.New(errs.Malformed, "send the header %s once, with 1 to %d characters", Header, MaxKeyLength)
	}
	// The session is left out, since a client may log in again between two tries.
	owner := fmt.Appendf(nil, "%d %d %d", caller.RealmID, caller.UserID, caller.KeyID)
	if caller.UserID == 0 && caller.KeyID == 0 {
		owner = fmt.Appendf(owner, " %q %q", caller.Name, access.CredentialOf(r.Header).Secret)
	}
	return Key{digest(owner, []byte(text))}, nil
}

func digest(parts ...[]byte) string {
	hash := sha256.New()
	for _, part := range parts {
		fmt.Fprintf(hash, "%d:", len(part))
		hash.Write(part)
	}
	return hex.EncodeToString(hash.Sum(nil))
}
