package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	entsql "entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/intercept"
	"github.com/fieldgraph/fieldgraph/ent/realm"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const realmColumn = "realm_id"

// readPermissions names what it takes to read each entity. One that is missing cannot be read.
var readPermissions = map[string]access.Permission{
	ent.TypeAsset:            access.AssetsRead,
	ent.TypePlacement:        access.DevicesRead,
	ent.TypeUnassignedDevice: access.DevicesRead,
	ent.TypeWebhookSecret:    access.APIKeysRead,

	ent.TypeRealm:      access.RealmsRead,
	ent.TypeUser:       access.UsersRead,
	ent.TypeRole:       access.RolesRead,
	ent.TypeSession:    access.SessionsRead,
	ent.TypeAPIKey:     access.APIKeysRead,
	ent.TypeAuditEntry: access.AuditRead,
	ent.TypeDevice:     access.DevicesRead,
	ent.TypePoint:      access.PointsRead,
	ent.TypeRetention:  access.PointsRead,
	ent.TypeCommand:    access.PointsRead,
	ent.TypeEvent:      access.AlarmsRead,
	ent.TypeSilence:    access.AlarmsRead,
	ent.TypeAlarmRule:  access.AlarmsRead,
	ent.TypeAlarm:      access.AlarmsRead,

	ent.TypeAlarmTemplate:      access.AlarmsRead,
	ent.TypeSchedule:           access.SchedulesRead,
	ent.TypeScheduleAssignment: access.SchedulesRead,
	ent.TypeProgram:            access.ProgramsRead,
	ent.TypeProgramRun:         access.ProgramsRead,
	ent.TypeFaultRule:          access.FaultsRead,
	ent.TypeFaultBinding:       access.FaultsRead,
	ent.TypeFault:              access.FaultsRead,

	ent.TypeFieldAlarm:           access.AlarmsRead,
	ent.TypeDiscoveryScan:        access.DiscoveryRead,
	ent.TypeDiscoveredDevice:     access.DiscoveryRead,
	ent.TypeCommissioningSession: access.CommissioningRead,
	ent.TypeCommissioningItem:    access.CommissioningRead,

	ent.TypeMqttBroker:    access.MqttRead,
	ent.TypeMqttSource:    access.MqttRead,
	ent.TypeMqttPublisher: access.MqttRead,

	ent.TypeEnergyMeter:  access.EnergyRead,
	ent.TypeEnergyTariff: access.EnergyRead,

	ent.TypeExportTarget:   access.ExportsRead,
	ent.TypeExportBackfill: access.ExportsRead,

	ent.TypeNotificationRecipient:  access.NotificationsRead,
	ent.TypeNotificationRoute:      access.NotificationsRead,
	ent.TypeNotification:           access.NotificationsRead,
	ent.TypeNotificationWatch:      access.NotificationsRead,
	ent.TypeNotificationSiteDigest: access.NotificationsRead,

	ent.TypeReport:         access.ReportsRead,
	ent.TypeReportSchedule: access.ReportsRead,
	ent.TypeReportRun:      access.ReportsRead,
	ent.TypeReportFile:     access.ReportsRead,

	ent.TypeWebhook:         access.WebhooksRead,
	ent.TypeWebhookDelivery: access.WebhooksRead,
	ent.TypeWebhookAttempt:  access.WebhooksRead,
}

// scopeQueries checks the read permission and adds the realm to every query, and to every step of
// a traversal.
func scopeQueries() ent.Interceptor {
	return intercept.TraverseFunc(func(ctx context.Context, query intercept.Query) error {
		permission, known := readPermissions[query.Type()]
		if !known {
			return fmt.Errorf("store: no read permission is declared for %s", query.Type())
		}
		caller, err := access.Require(ctx, permission)
		if err != nil {
			return err
		}
		if query.Type() != ent.TypeRealm && !caller.SpansRealms() {
			query.WhereP(entsql.FieldEQ(realmColumn, caller.RealmID))
		}
		return nil
	})
}

// realmMutation is a change to an entity that belongs to a realm.
type realmMutation interface {
	ent.Mutation
	RealmID() (int64, bool)
	SetRealmID(int64)
	WhereP(...func(*entsql.Selector))
}

// scopeMutations keeps every change, bulk ones included, inside a Write and inside the caller's
// realm. Whether the caller may make it is for the domain to say.
func scopeMutations(next ent.Mutator) ent.Mutator {
	return ent.MutateFunc(func(ctx context.Context, m ent.Mutation) (ent.Value, error) {
		tx, ok := ctx.Value(writeKey{}).(*Tx)
		if !ok {
			return nil, fmt.Errorf("store: a change to %s outside Write", m.Type())
		}
		caller, err := access.Caller(ctx)
		if err != nil {
			return nil, err
		}
		if dated, ok := m.(interface{ SetCreatedAt(time.Time) }); ok && m.Op().Is(ent.OpCreate) {
			dated.SetCreatedAt(tx.Now)
		}
		if scoped, ok := m.(realmMutation); ok {
			err = bindToRealm(ctx, tx, scoped, caller)
		} else {
			_, err = access.Require(ctx, access.RealmsWrite)
		}
		if err != nil {
			return nil, err
		}
		return next.Mutate(ctx, m)
	})
}

func bindToRealm(ctx context.Context, tx *Tx, m realmMutation, caller *access.Principal) error {
	if named, ok := m.RealmID(); ok && named != caller.RealmID {
		return errs.New(errs.Forbidden, "a %s cannot be put in another realm", m.Type())
	}
	switch {
	case m.Op().Is(ent.OpCreate) && caller.SpansRealms():
		return fmt.Errorf("store: a %s must be created inside one realm", m.Type())
	case m.Op().Is(ent.OpCreate):
		m.SetRealmID(caller.RealmID)
	case !caller.SpansRealms():
		m.WhereP(entsql.FieldEQ(realmColumn, caller.RealmID))
	}
	return refuseForeignEdges(ctx, tx, m, caller.RealmID)
}

// refuseForeignEdges is what makes has…With filters safe, which no interceptor sees: if no edge
// leaves its realm, neither does a filter that follows one.
func refuseForeignEdges(ctx context.Context, tx *Tx, m ent.Mutation, realmID int64) error {
	for _, edge := range m.AddedEdges() {
		table := ent.EdgeTables[m.Type()][edge]
		if table == realm.Table {
			continue
		}
		for _, id := range m.AddedIDs(edge) {
			owner, err := tx.realmOf(ctx, table, id)
			if err != nil {
				return err
			}
			if owner == 0 || owner != realmID {
				return errs.New(errs.NotFound, "the %s %v does not exist", edge, id)
			}
		}
	}
	return nil
}

// realmOf returns 0 for a row that does not exist. A row never changes its realm, so it asks once.
func (tx *Tx) realmOf(ctx context.Context, table string, id ent.Value) (realmID int64, err error) {
	key := [2]any{table, id}
	if known, ok := tx.realms[key]; ok {
		return known, nil
	}
	err = tx.SQL.QueryRowContext(ctx, "SELECT realm_id FROM "+table+" WHERE id = $1", id).Scan(&realmID)
	if errors.Is(err, sql.ErrNoRows) {
		return 0, nil
	}
	tx.realms[key] = realmID
	return realmID, err
}
