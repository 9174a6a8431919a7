package rest_test

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

// The body is larger than the kernel's buffers, so that sending it ends only if the server reads it.
func TestAClientThatSendsItsWholeBodyFirstStillGetsTheRefusal(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{})
	body := strings.Repeat(" ", 24<<20)
	for path, status := range map[string]int{"/graphql": 413, "/write": 401, "/nowhere": 404} {
		for _, connection := range []string{"close", "keep-alive"} {
			conn, err := net.Dial("tcp", strings.TrimPrefix(s.URL, "http://"))
			require.NoError(t, err)
			_, err = fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: x\r\nConnection: %s\r\nContent-Length: %d\r\n\r\n%s", path, connection, len(body), body)
			require.NoError(t, err, path)
			response, err := http.ReadResponse(bufio.NewReader(conn), nil)
			require.NoError(t, err)
			assert.Equal(t, status, response.StatusCode)
			require.NoError(t, response.Body.Close())
			require.NoError(t, conn.Close())
		}
	}
}
