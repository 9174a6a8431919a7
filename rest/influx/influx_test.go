package influx_test

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

const post = http.MethodPost

func gzipped(t *testing.T, text string) string {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte(text))
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return packed.String()
}

func expectRefusal(t *testing.T, response client.Response, status int, cause string) {
	t.Helper()
	assert.Equal(t, status, response.Status, response.Text)
	assert.Contains(t, response.Get("message").Str, cause)
	assert.Equal(t, response.Get("message").Str, response.Get("error").Str)
}

func TestLinesBecomeTaggedPoints(t *testing.T) {
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *testserver.Server) {
		sensor, _ := s.Key("samples:write")
		sub := s.Admin.Subscribe(`subscription { pointChanged(tags: ["room=cellar"]) { key value time } }`)
		const key = `"key": "air/a/cellar/temp"`
		assert.Equal(t, 204, sensor.Request(post, "/write?db=x&precision=s", "air,room=cellar,house=a temp=4.5 1772445000\nother v=1").Status)
		v2 := s.Anonymous.With("Authorization", "Token "+sensor.Secret()).With("Content-Encoding", "gzip")
		assert.Equal(t, 204, v2.Request(post, "/api/v2/write?org=o&bucket=b", gzipped(t, "air,house=a,room=cellar temp=5i 1772445001000001999")).Status)
		assert.Equal(t, 204, s.Anonymous.Request(post, "/write?u=any&p="+sensor.Secret(), "air,house=a,room=cellar temp=6").Status)
		sub.Expect(`{`+key+`, "value": 4.5, "time": "2026-03-02T09:50:00Z"}`, `{`+key+`, "value": 5, "time": "2026-03-02T09:50:01.000001Z"}`,
			`{`+key+`, "value": 6, "time": "2026-03-02T10:00:00Z"}`)
		s.Admin.Expect(`{"point": {"tags": ["house=a", "room=cellar"]}}`, `{ point(key: "air/a/cellar/temp") { tags } }`)

		basic := s.Anonymous.With("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte("any:"+sensor.Secret())))
		assert.Equal(t, 204, basic.Request(post, "/write", "").Status)
		assert.Equal(t, 204, s.Anonymous.Request(http.MethodGet, "/ping", nil).Status)
		viewer, _ := s.User("viewer", "viewer")
		expectRefusal(t, viewer.Request(post, "/write", "m v=1"), 403, "samples:write")
		expectRefusal(t, s.Anonymous.With("Authorization", "Token wrong").Request(post, "/write", "m v=1"), 401, "not valid")
	})
}

func TestTwoSeriesNeverShareAPoint(t *testing.T) {
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *testserver.Server) {
		expectRefusal(t, s.Admin.Request(post, "/write", "m,a=x v=1\nm,b=x v=2"), 400, `line 2: the series "m,b=x v" would share the point "m/x/v" with the series "m,a=x v"`)
		s.Admin.Must(`mutation { createPoint(input: {key: "m/x/v", tags: ["own"]}) { id } }`)
		assert.Equal(t, 204, s.Admin.Request(post, "/write", "m,a=x v=1").Status)
		s.Restart()
		for _, other := range []string{"m,b=x v=2", "m/x v=2", "m x/v=2"} {
			expectRefusal(t, s.Admin.Request(post, "/write", other), 400, "would share")
		}
		s.Admin.Expect(`{"point": {"value": 1, "tags": ["a=x", "own"]}}`, `{ point(key: "m/x/v") { value tags } }`)
	})
}

func TestABadRequestStoresNothing(t *testing.T) {
	t.Parallel()
	s := testserver.Start(t, testserver.Options{Args: []string{"--max-lines-body=2MiB", "--max-lines-fields=3"}})
	write := func(body string) client.Response { return s.Admin.Request(post, "/api/v2/write", body) }
	expectRefusal(t, write("m v=1\n# note\nm v=oops"), 400, `line 3: the field "v"`)
	expectRefusal(t, write("m v=1\n\nm v=\"text\""), 400, `line 3: the point "m/v" holds NUMBER values`)
	expectRefusal(t, write("m v=1\nm v=1 4000000000000000000"), 400, "line 2: the time 2096")
	expectRefusal(t, write("m v=1\nm,a=\xff v=1"), 400, "line 2: ")
	expectRefusal(t, write("m a=1,b=2,c=3,d=4"), 413, "limit of 3 fields")
	expectRefusal(t, s.Admin.Request(post, "/write?precision=d", "m v=1"), 400, "precision")
	expectRefusal(t, s.Admin.With("Content-Encoding", "br").Request(post, "/write", "m v=1"), 415, "Content-Encoding")

	packed := s.Admin.With("Content-Encoding", "gzip")
	bomb := gzipped(t, "m v=1"+strings.Repeat("\n", 2<<20))
	expectRefusal(t, packed.Request(post, "/write", bomb), 413, "inflates to more than the limit of 2097152")
	expectRefusal(t, packed.Request(post, "/write", bomb+gzipped(t, "m v=1")), 413, "inflates to more") // Its end claims 5 bytes.
	expectRefusal(t, packed.Request(post, "/write", "m v=1 is not gzip"), 400, "not valid gzip")
	s.Admin.Expect(`{"points": {"totalCount": 0}}`, `{ points { totalCount } }`)

	assert.Equal(t, 204, write("m v=1"+strings.Repeat("\n", 1<<20)).Status) // Past the limit of other routes.
}
