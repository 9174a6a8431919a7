package store_test

import (
	"context"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/point"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testdb"
)

func newPoint(tx *store.Tx, key string) *ent.PointCreate {
	return tx.Point.Create().SetKey(key).SetName(key).SetTags([]string{}).SetWritable(false).SetDeadband(0)
}

// addDevice creates the device d with the point d/p, and gives both a name.
func addDevice(ctx context.Context, t *testing.T, s *store.Store, name string) (d *ent.Device, p *ent.Point) {
	t.Helper()
	require.NoError(t, s.Write(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		d = tx.Device.Create().SetKey("d").SetName(name).SetProtocol(model.ProtocolModbus).
			SetPollEvery(model.Span(time.Second)).SetEnabled(true).SetOnline(false).SaveX(ctx)
		p, err = newPoint(tx, "d/p").SetName(name).SetDevice(d).Save(ctx)
		return err
	}))
	return d, p
}

func TestFiltersTraversalsAndBulkChangesStayInTheirRealm(t *testing.T) {
	testdb.Each(t, func(t *testing.T, db store.Config) {
		s := testdb.Open(t, db, clockwork.NewFakeClock())
		ours, _ := testdb.Realm(t, s, "ours")
		theirs, theirID := testdb.Realm(t, s, "theirs")
		addDevice(ours, t, s, "ours")
		theirDevice, theirPoint := addDevice(theirs, t, s, "theirs")
		write := func(fn func(context.Context, *store.Tx) error) error { return s.Write(ours, fn) }

		assert.Zero(t, s.Point.Query().Where(point.HasDeviceWith(device.Name("theirs"))).CountX(ours))
		assert.Zero(t, s.Device.Query().Where(device.Or(device.ID(theirDevice.ID), device.HasPointsWith(point.Name("theirs")))).CountX(ours))
		assert.Equal(t, []string{"ours"}, s.Device.Query().QueryPoints().Select(point.FieldName).StringsX(ours))
		assert.Empty(t, theirDevice.QueryPoints().AllX(ours))

		assert.Equal(t, errs.NotFound, errs.CodeOf(write(func(ctx context.Context, tx *store.Tx) error {
			return newPoint(tx, "stray").SetDevice(theirDevice).Exec(ctx)
		})))
		assert.Equal(t, errs.NotFound, errs.CodeOf(write(func(ctx context.Context, tx *store.Tx) error {
			return tx.Device.Update().AddPoints(theirPoint).Exec(ctx)
		})))
		assert.Equal(t, errs.Forbidden, errs.CodeOf(write(func(ctx context.Context, tx *store.Tx) error {
			return newPoint(tx, "planted").SetRealmID(theirID).Exec(ctx)
		})))
		require.NoError(t, write(func(ctx context.Context, tx *store.Tx) error {
			assert.True(t, ent.IsNotFound(theirPoint.Update().SetName("changed").Exec(ctx)))
			assert.True(t, ent.IsNotFound(tx.Point.DeleteOne(theirPoint).Exec(ctx)))
			assert.Equal(t, 1, tx.Point.Update().SetName("changed").SaveX(ctx))
			assert.Equal(t, 1, tx.Point.Delete().ExecX(ctx))
			assert.Equal(t, 1, tx.Device.Delete().ExecX(ctx))
			return nil
		}))
		assert.Equal(t, []string{"theirs"}, s.Device.Query().QueryPoints().Select(point.FieldName).StringsX(theirs))
	})
}

func TestTheStoreFailsClosed(t *testing.T) {
	t.Parallel()
	s := testdb.Open(t, testdb.SQLite(t), clockwork.NewFakeClock())
	system, id := testdb.Realm(t, s, "realm")
	_, p := addDevice(system, t, s, "name")

	_, err := s.Point.Query().All(t.Context())
	assert.Equal(t, errs.Unauthenticated, errs.CodeOf(err))
	reader := access.With(t.Context(), &access.Principal{RealmID: id, Rights: access.Rights{access.PointsRead}})
	assert.Equal(t, 1, s.Point.Query().CountX(reader))
	_, err = s.Point.Query().WithDevice().All(reader)
	assert.Equal(t, errs.Forbidden, errs.CodeOf(err))
	assert.Zero(t, s.Point.Query().CountX(access.With(t.Context(), &access.Principal{Rights: access.Rights{access.Everything}})))

	assert.ErrorContains(t, p.Update().SetName("changed").Exec(system), "outside Write")
	assert.ErrorContains(t, s.Write(access.System(system), func(ctx context.Context, tx *store.Tx) error {
		return newPoint(tx, "homeless").Exec(ctx)
	}), "inside one realm")
}
