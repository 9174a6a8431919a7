package secrets_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/secrets"
)

func TestASecretOpensOnlyWithItsKeyAndPurpose(t *testing.T) {
	box, err := secrets.New(strings.Repeat("a", 32))
	require.NoError(t, err)
	other, err := secrets.New(strings.Repeat("b", 32))
	require.NoError(t, err)
	sealed := box.Seal([]byte("the password"), "broker 1")
	assert.NotContains(t, string(sealed), "password")

	opened, err := box.Open(sealed, "broker 1")
	require.NoError(t, err)
	assert.Equal(t, "the password", string(opened))
	_, err = box.Open(sealed, "broker 2")
	assert.Error(t, err)
	_, err = other.Open(sealed, "broker 1")
	assert.Error(t, err)
}
