// Package secrets encrypts what the server must be able to read again, such as a broker's password.
package secrets

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"errors"
	"fmt"
)

const minKeyBytes = 32

// Box encrypts with AES-256-GCM, under a random nonce that it puts in front.
type Box struct{ aead cipher.AEAD }

// New returns the Box for a key.
func New(key string) (*Box, error) {
	if len(key) < minKeyBytes {
		return nil, fmt.Errorf("the secrets key must be at least %d bytes long", minKeyBytes)
	}
	derived, err := hkdf.Key(sha256.New, []byte(key), nil, "fieldgraph secrets at rest", 32)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(derived)
	if err != nil {
		return nil, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	return &Box{aead}, err
}

// Seal encrypts a secret. The purpose says what and whose it is, and Open must be given the same,
// so that a secret which is copied to another row is of no use there.
func (b *Box) Seal(secret []byte, purpose string) []byte {
	return b.aead.Seal(nil, nil, secret, []byte(purpose))
}

// Open decrypts what Seal returned.
func (b *Box) Open(sealed []byte, purpose string) ([]byte, error) {
	secret, err := b.aead.Open(nil, nil, sealed, []byte(purpose))
	if err != nil {
		return nil, errors.New("a stored secret cannot be decrypted; has --secrets-key changed?")
	}
	return secret, nil
}
