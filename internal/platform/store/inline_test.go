package store

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// checkInlining builds a long statement, and what it must become, from a pattern of its parts.
func checkInlining(t *testing.T, parts []byte, numbered bool) {
	t.Helper()
	var query, wantQuery strings.Builder
	var args, wantArgs []any
	placeholder := func(position int) string {
		if numbered {
			return fmt.Sprintf("$%d,", position)
		}
		return "?,"
	}
	for i := 0; len(args) <= maxBoundArguments; i++ {
		part := byte(0)
		if i < len(parts) {
			part = parts[i] % 6
		}
		if quoted := map[byte]string{3: `'it''s ? $1',`, 4: `"$2?",`, 5: "`?`,"}[part]; quoted != "" {
			query.WriteString(quoted)
			wantQuery.WriteString(quoted)
			continue
		}
		args = append(args, []any{int64(i), "'; ? $1", int64(-i - 1)}[part])
		query.WriteString(placeholder(len(args)))
		if part == 0 {
			fmt.Fprintf(&wantQuery, "%d,", i)
		} else {
			wantArgs = append(wantArgs, args[len(args)-1])
			wantQuery.WriteString(placeholder(len(wantArgs)))
		}
	}
	gotQuery, gotArgs := inlineIntegers(query.String(), args)
	require.Equal(t, wantQuery.String(), gotQuery)
	require.Equal(t, wantArgs, gotArgs)
}

func TestInliningMovesOnlyIntegersAndLeavesQuotedTextAlone(t *testing.T) {
	random := rand.NewChaCha8([32]byte{1})
	for i := range 20 {
		parts := make([]byte, 10*i)
		_, _ = random.Read(parts) // It never fails.
		checkInlining(t, parts, i%2 == 0)
	}
}

func FuzzInlineIntegers(f *testing.F) {
	f.Add([]byte{0, 1, 2, 3, 4, 5}, true)
	f.Fuzz(checkInlining)
}
