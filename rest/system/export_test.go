package system_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestHistoryIsExportedAsCSVWithTextKeptAsText(t *testing.T) {
	smallPages := testserver.Options{Args: []string{"--max-page=2", "--max-samples=2"}}
	testserver.Each(t, smallPages, func(t *testing.T, s *testserver.Server) {
		at := testserver.SampleAt
		s.Record(at("a/temp", -1.5, -3*time.Second), at("a/temp", nil, -2*time.Second))
		s.Record(at("a/temp", 2, -time.Second), at("b", true, 0))
		s.Record(at("=cmd", "=1+1", -time.Second), at("=cmd", "a,\"b\"\nc", 0))
		export := func(query string) string {
			return s.Admin.Request(http.MethodGet, "/export/history.csv?"+query, nil).Text
		}

		assert.Equal(t, `key,time,value
'=cmd,2026-03-02T09:59:59Z,'=1+1
'=cmd,2026-03-02T10:00:00Z,"a,""b""
c"
a/temp,2026-03-02T09:59:57Z,-1.5
a/temp,2026-03-02T09:59:58Z,
a/temp,2026-03-02T09:59:59Z,2
b,2026-03-02T10:00:00Z,true
`, export(""))
		assert.Equal(t, "key,time,value\na/temp,2026-03-02T09:59:58Z,\n", export("prefix=a/&from=2026-03-02T09:59:58Z&to=2026-03-02T09:59:59Z"))
		assert.Equal(t, "key,time,value\nb,2026-03-02T10:00:00Z,true\n", export("key=b"))
		assert.Equal(t, "key,time,value\n", export("tag=none"))
		assert.Contains(t, export("key=b&key=nope"), `"not_found"`)
		assert.Contains(t, export("from=yesterday"), "from: ")
		assert.Contains(t, export("from=2026-03-02T00:00:00Z&to=2026-03-01T00:00:00Z"), "to lies before from")

		sensor, _ := s.Key("samples:write")
		assert.Equal(t, 403, sensor.Request(http.MethodGet, "/export/history.csv", nil).Status)
		assert.Equal(t, "key,time,value\n", s.Realm("tenant").Request(http.MethodGet, "/export/history.csv", nil).Text)
	})
}
