package demo

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/identity"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	passwordFile  = "demo-password"
	passwordChars = 16
)

// AdminPassword gives a new installation an admin with a random password, and returns that. It is
// kept in dir, so that a later run can show it again. It is empty once the admin has another:
// the demo never resets a password.
func AdminPassword(ctx context.Context, people *identity.Service, dir string) (string, error) {
	path := filepath.Join(dir, passwordFile)
	if errs.CodeOf(people.CheckInitialized(ctx)) == errs.Uninitialized {
		password := strings.ToLower(rand.Text()[:passwordChars])
		if err := errors.Join(os.MkdirAll(dir, 0o700), os.WriteFile(path, []byte(password+"\n"), 0o600)); err != nil {
			return "", err
		}
		_, err := people.Initialize(ctx, password)
		return password, err
	}
	kept, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	password := strings.TrimSpace(string(kept))
	if right, err := people.IsAdminPassword(ctx, password); err != nil || !right {
		return "", err
	}
	return password, nil
}
