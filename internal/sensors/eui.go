package sensors

import (
	"context"
	"regexp"
	"strings"

	"entgo.io/ent/dialect/sql"

	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/ent/unassigneddevice"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const maxUnassigned = 100

var euis = regexp.MustCompile(`^[0-9A-Fa-f]{16}$`)

func parseEUI(text string) (string, error) {
	if !euis.MatchString(text) {
		return "", errs.New(errs.Invalid, "the EUI %.40q is not 16 hex digits", text)
	}
	return strings.ToUpper(text), nil
}

// claimEUI returns an EUI as it is stored, and takes it off the list of the unassigned.
func claimEUI(ctx context.Context, tx *store.Tx, deviceID int64, text string) (string, error) {
	eui, err := parseEUI(text)
	if err != nil {
		return "", err
	}
	taken, err := tx.Device.Query().Where(device.DevEui(eui), device.IDNEQ(deviceID)).Exist(ctx)
	if err != nil {
		return "", err
	}
	if taken {
		return "", errs.New(errs.Conflict, "another device has the EUI %s", eui).Because(errs.DevEUITaken)
	}
	_, err = tx.UnassignedDevice.Delete().Where(unassigneddevice.DevEui(eui)).Exec(ctx)
	return eui, err
}

// noteUnassigned lists an EUI that no device has. Those that reported longest ago make room.
func noteUnassigned(ctx context.Context, tx *store.Tx, eui, networkName string) error {
	networkName = model.Clip(networkName, maxNameBytes)
	known, err := tx.UnassignedDevice.Update().Where(unassigneddevice.DevEui(eui)).
		SetNetworkName(networkName).SetLastSeenAt(tx.Now).AddReports(1).Save(ctx)
	if err != nil || known > 0 {
		return err
	}
	ids, err := tx.UnassignedDevice.Query().
		Order(unassigneddevice.ByLastSeenAt(sql.OrderDesc()), unassigneddevice.ByID(sql.OrderDesc())).IDs(ctx)
	if err != nil {
		return err
	}
	if len(ids) >= maxUnassigned {
		if _, err := tx.UnassignedDevice.Delete().Where(unassigneddevice.IDIn(ids[maxUnassigned-1:]...)).Exec(ctx); err != nil {
			return err
		}
	}
	return tx.UnassignedDevice.Create().SetDevEui(eui).SetNetworkName(networkName).SetLastSeenAt(tx.Now).SetReports(1).Exec(ctx)
}
