package access_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
)

func TestWildcardsCoverOneWayOnly(t *testing.T) {
	for grant, want := range map[access.Permission][]bool{
		"*:*": {true, true, true, true}, "points:*": {true, true, false, false},
		"*:read": {true, false, true, false}, "points:read": {true, false, false, false},
	} {
		rights := access.Rights{grant}
		assert.Equal(t, want, []bool{rights.Has("points:read"), rights.Has("points:*"), rights.Has("*:read"), rights.Has("*:*")}, grant)
	}
}

func TestAnIntersectionAllowsJustWhatBothAllow(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	someRights := func() (rights access.Rights) {
		for range random.IntN(5) {
			parts := strings.Split(string(access.Catalogue[random.IntN(len(access.Catalogue))].Permission), ":")
			for i := range parts {
				if random.IntN(3) == 0 {
					parts[i] = "*"
				}
			}
			rights = append(rights, access.Permission(strings.Join(parts, ":")))
		}
		return rights
	}
	for range 500 {
		a, b := someRights(), someRights()
		both := a.Intersect(b)
		for _, known := range access.Catalogue {
			require.Equal(t, a.Has(known.Permission) && b.Has(known.Permission), both.Has(known.Permission), "%v and %v", a, b)
		}
	}
}

func FuzzParseRights(f *testing.F) {
	for _, grant := range []string{"points:read", "*:*", "*", "points", ":", "points:read:x", "point:*"} {
		f.Add(grant)
	}
	f.Fuzz(func(t *testing.T, grant string) {
		if _, err := access.ParseRights([]string{grant}); err == nil {
			require.Regexp(t, `^(\*|[a-z_]+):(\*|[a-z]+)$`, grant)
		}
	})
}
