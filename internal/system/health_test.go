package system_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/system"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func TestAComponentIsAsHealthyAsItsLogAndItsProbe(t *testing.T) {
	clock := clockwork.NewFakeClock()
	st := testdb.Open(t, testdb.SQLite(t), clock)
	ctx, _ := testdb.Realm(t, st, "realm")
	service := system.New(st, clock, false)
	var logged bytes.Buffer
	var failure error
	log := service.Register("worker", slog.New(slog.NewTextHandler(&logged, nil)), func(context.Context) (system.Finding, error) {
		return system.Finding{}, failure
	})
	expect := func(status model.HealthStatus, reason string) {
		t.Helper()
		health, err := service.Health(ctx)
		require.NoError(t, err)
		assert.Equal(t, status == model.HealthHealthy, health.Status == model.HealthHealthy)
		assert.Equal(t, []any{status, reason}, []any{health.Components[1].Status, model.Or(health.Components[1].Reason, "")})
	}

	log.Warn("a device is slow")
	expect(model.HealthHealthy, "")
	log.With("point", "another realm's").Error("cannot work", "error", "a secret")
	expect(model.HealthDegraded, "cannot work")
	assert.Contains(t, logged.String(), `component=worker point="another realm's" error="a secret"`)
	clock.Advance(10 * time.Minute)
	expect(model.HealthHealthy, "")
	failure = errors.New("a secret")
	expect(model.HealthUnknown, "internal error")
}
