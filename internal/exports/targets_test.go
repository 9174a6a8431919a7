package exports_test

import (
	"maps"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
	"github.com/fieldgraph/fieldgraph/internal/testkit/timeseries"
)

func with(base, more vars) vars {
	merged := maps.Clone(base)
	maps.Copy(merged, more)
	return merged
}

// No target here is enabled or tested, so nothing is dialled.
func TestSettingsAreChecked(t *testing.T) {
	t.Parallel()
	s := site{testserver.Start(t, testserver.Options{}), t}
	bucket, database := vars{"url": "https://influx.example", "bucket": "b"}, vars{"host": "pg.example", "database": "d", "username": "u"}
	toBucket := func(more vars) vars {
		return vars{"name": "n", "enabled": false, "kind": "INFLUXDB_V2", "secret": "hush", "influx": with(bucket, more)}
	}
	toDatabase := func(more vars) vars {
		return vars{"name": "n", "enabled": false, "kind": "POSTGRESQL", "secret": "hush", "postgres": with(database, more)}
	}
	for want, input := range map[string]vars{
		"the name must not be empty": with(toBucket(nil), vars{"name": ""}),
		"selection":                  with(toBucket(nil), vars{"selection": "a and"}),
		"one line":                   with(toBucket(nil), vars{"secret": "hush\r\nX: y"}),
		"needs postgres":             with(toBucket(nil), vars{"kind": "POSTGRESQL"}),
		"needs a database":           with(toBucket(nil), vars{"kind": "INFLUXDB_V1"}),
		"needs a bucket":             toBucket(vars{"bucket": ""}),
		"no login or query":          toBucket(vars{"url": "https://me:hush@influx.example"}),
		"are taken":                  toBucket(vars{"measurement": "alarm"}),
		"must not start with #":      toBucket(vars{"measurement": "#m"}),
		"--allow-outbound":           toBucket(vars{"url": s.URL}),
		"loopback address":           toDatabase(vars{"host": "127.0.0.1"}),
		"Unix socket":                toDatabase(vars{"host": t.TempDir()}),
		"one name":                   toDatabase(vars{"host": "a.example,b.example"}),
		"the port":                   toDatabase(vars{"port": 70000}),
		"PostgreSQL's own":           toDatabase(vars{"schema": "pg_temp"}),
		"the limit is 50":            toDatabase(vars{"tablePrefix": strings.Repeat("x", 51)}),
		"no certificate in PEM":      toDatabase(vars{"useTls": true, "caCertificate": "x"}),
	} {
		s.Admin.Refused("INVALID", want, create, vars{"input": input})
	}

	inBucket, inDatabase := s.create(toBucket(nil)), s.create(toDatabase(vars{"useTls": true}))
	for _, moved := range []vars{
		{"key": inBucket, "input": vars{"influx": with(bucket, vars{"url": "https://other.example"})}},
		{"key": inBucket, "input": vars{"kind": "POSTGRESQL", "postgres": database}},
		{"key": inDatabase, "input": vars{"postgres": with(database, vars{"useTls": true, "port": 5433})}},
		{"key": inDatabase, "input": vars{"postgres": database}}, // Without TLS.
	} {
		s.Admin.Refused("INVALID", "not sent to a new address", update, moved)
	}
	s.Admin.Must(update, vars{"key": inBucket, "input": vars{"influx": with(bucket, vars{"bucket": "c"})}})
	assert.JSONEq(t, `{"hasSecret": true, "influx": {"bucket": "c"}}`, s.target(inBucket, "hasSecret influx { bucket }").Raw)
	s.Admin.Must(update, vars{"key": inBucket, "input": vars{"kind": "POSTGRESQL", "postgres": database, "secret": ""}})
	assert.JSONEq(t, `{"hasSecret": false, "influx": null, "postgres": {"port": 5432, "schema": "opencrate", "tablePrefix": "oc_"}}`,
		s.target(inBucket, "hasSecret influx { url } postgres { port schema tablePrefix }").Raw)

	limited, _ := s.Key("exports:manage", "alarms:read")
	limited.Refused("FORBIDDEN", "points:read", create, vars{"input": toBucket(nil)})
	limited.Refused("FORBIDDEN", "points:read", update, vars{"key": inBucket, "input": vars{"name": "mine"}})
	limited.Refused("FORBIDDEN", "points:read", fill, vars{"input": vars{"targetKey": inBucket}})
	limited.Must(create, vars{"input": with(toBucket(nil), vars{"onValues": false, "onFaults": false})})

	for range 17 {
		s.create(toBucket(nil))
	}
	s.Admin.Refused("LIMIT_EXCEEDED", "20 export targets", create, vars{"input": toBucket(nil)})
}

func TestATargetCannotWriteIntoTheServersOwnTables(t *testing.T) {
	t.Parallel()
	options, db := allowLoopback, timeseries.UsePostgres(t)
	options.DB = testdb.Postgres(t)
	s := site{testserver.Start(t, options), t}
	own, err := url.Parse(options.DB.URL)
	require.NoError(t, err)
	db.Settings.Schema, db.Settings.TablePrefix = new(own.Query().Get("search_path")), new("")
	key := s.create(postgres(db))
	assert.Contains(t, s.Admin.Must(try, vars{"key": key}).Get("testExportTarget.message").Str, "holds fieldgraph's own tables")
	s.Record(sample("a", 1))
	s.step()
	assert.JSONEq(t, `{"failing": true, "sentCount": 0}`, s.target(key, "failing sentCount").Raw)
}
