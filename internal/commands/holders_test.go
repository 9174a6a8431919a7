package commands_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/commands"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

func TestAProgramSharesTheArrayAndLeavesNothingBehind(t *testing.T) {
	testserver.Each(t, testserver.Options{}, func(t *testing.T, s *testserver.Server) {
		slave := modbustest.Start(t)
		slave.Set(model.TableHolding, 0, 5)
		register := func() uint16 { return slave.Get(model.TableHolding, 0, 1)[0] }
		s.Admin.Must(`mutation($url: String!) {
			createModbusDevice(input: {key: "d", url: $url, points: [{name: "sp", address: 0, writable: true}]}) { id }
		}`, client.Vars{"url": slave.URL})
		s.Admin.Await(`{"point":{"value":5}}`, `{ point(key: "d/sp") { value } }`)
		point := s.Store.Point.Query().OnlyX(access.System(t.Context()))
		ctx := access.SystemIn(t.Context(), point.RealmID)
		pid := commands.Holder{Kind: model.HolderProgram, ID: 1, Name: "pid"}
		claim := func(value int64) commands.Claim {
			return commands.Claim{Holder: pid, Level: commands.Level{PointID: point.ID, Priority: 12}, Value: model.Int(value)}
		}
		hold := func(c commands.Claim) commands.Held {
			t.Helper()
			held, err := s.Services.Commands.Hold(ctx, c)
			require.NoError(t, err)
			return held
		}
		const array = `{ point(key: "d/sp") { status commands { holderKind holder inForce hiddenBy } } }`

		assert.Equal(t, commands.Held{Changed: true}, hold(claim(10)))
		first, head := s.Store.Command.Query().OnlyIDX(ctx), s.Journal.Head()
		assert.Equal(t, commands.Held{}, hold(claim(10)))
		assert.Equal(t, head, s.Journal.Head())
		hold(claim(11))
		assert.Equal(t, first, s.Store.Command.Query().OnlyIDX(ctx))
		assert.Len(t, slave.Writes(), 2)
		s.Admin.Expect(`{"auditEntries": {"totalCount": 0}}`, `{ auditEntries(where: {action: "write_point"}) { totalCount } }`)
		s.Admin.Expect(`{"point": {"status": [], "commands": [{"holderKind": "PROGRAM", "holder": "pid", "inForce": true, "hiddenBy": null}]}}`, array)

		other := claim(1)
		other.Holder.ID = 2
		_, err := s.Services.Commands.Hold(ctx, other)
		assert.Equal(t, errs.New(errs.Conflict, `priority 12 is held by the program "pid"`), err)
		require.NoError(t, s.Services.Commands.Drop(ctx, other.Holder, other.Level))
		assert.EqualValues(t, 11, register())

		s.Admin.Must(`mutation { writePoint(key: "d/sp", value: 20) { id } }`)
		assert.Equal(t, commands.Held{Changed: true, HiddenBy: 8}, hold(claim(12)))
		s.Admin.Expect(`{"point": {"status": ["OVERRIDDEN"], "commands": [{"holderKind": "OPERATOR", "holder": "admin", "inForce": true, "hiddenBy": null},
			{"holderKind": "PROGRAM", "holder": "pid", "inForce": false, "hiddenBy": 8}]}}`, array)
		s.Admin.Expect(`{"releasePoint": {"value": 12, "status": []}}`, `mutation { releasePoint(key: "d/sp") { value status } }`)

		slave.RefuseWrites()
		require.NoError(t, s.Store.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return s.Services.Commands.ReleaseAll(ctx, tx, pid) }))
		s.Restart()
		slave.Recover()
		released := func() bool {
			s.Clock.Advance(time.Second)
			return register() == 5 && !s.Store.Command.Query().ExistX(ctx)
		}
		require.True(t, client.Until(released))

		late := claim(13) // Its program was deleted while the device was written.
		late.Wanted = func(context.Context, *ent.Client) (bool, error) { return false, nil }
		hold(late)
		require.True(t, client.Until(released))
	})
}
