package identity

import (
	"cmp"
	"context"
	"slices"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/role"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const (
	maxDescriptionBytes = 1024
	maxRolesPerUser     = 32
)

var viewerRights = access.Rights{
	access.PointsRead, access.DevicesRead, access.AssetsRead, access.AlarmsRead, access.SchedulesRead, access.ProgramsRead,
	access.DiscoveryRead, access.CommissioningRead, access.SystemRead,
}

var operatorRights = access.Rights{
	access.PointsWrite, access.SamplesWrite, access.AlarmsAcknowledge, access.AlarmsShelve, access.SchedulesManage, access.CommissioningManage,
	access.EnergyRead, access.EnergyManage, access.ReportsRead, access.ReportsManage,
}

// builtinRoles are in every realm.
var builtinRoles = []struct {
	name, description string
	rights            access.Rights
}{
	{model.RoleAdmin, "May do everything in the realm.", access.Rights{access.Everything}},
	{model.RoleOperator, "May watch, command points, acknowledge and shelve alarms, manage schedules, energy and reports, and commission devices.",
		slices.Concat(operatorRights, viewerRights)},
	{model.RoleViewer, "May watch points, devices, assets, alarms, schedules and programs.", viewerRights},
}

// syncBuiltinRoles gives the realm of ctx the built-in roles as this release has them.
func syncBuiltinRoles(ctx context.Context, tx *store.Tx) error {
	stored, err := tx.Role.Query().Where(role.Builtin(true)).All(ctx)
	if err != nil {
		return err
	}
	for _, builtin := range builtinRoles {
		permissions := slices.Sorted(slices.Values(builtin.rights.Names()))
		i := slices.IndexFunc(stored, func(r *ent.Role) bool { return r.Name == builtin.name })
		if i < 0 {
			err = tx.Role.Create().SetName(builtin.name).SetBuiltin(true).
				SetDescription(builtin.description).SetPermissions(permissions).Exec(ctx)
		} else if !slices.Equal(stored[i].Permissions, permissions) {
			err = stored[i].Update().SetDescription(builtin.description).SetPermissions(permissions).Exec(ctx)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Permissions lists what roles and keys can hold.
func (s *Service) Permissions(ctx context.Context) ([]*model.PermissionInfo, error) {
	if _, err := access.Caller(ctx); err != nil {
		return nil, err
	}
	list := make([]*model.PermissionInfo, len(access.Catalogue))
	for i, known := range access.Catalogue {
		list[i] = &model.PermissionInfo{Name: string(known.Permission), Description: known.Description, MasterOnly: known.Permission.MasterOnly()}
	}
	return list, nil
}

// CreateRole creates a role.
func (s *Service) CreateRole(ctx context.Context, input model.RoleInput) (*ent.Role, error) {
	ctx, caller, err := access.Authorize(ctx, access.RolesWrite)
	if err != nil {
		return nil, err
	}
	rights, err := checkRole(caller, input.RoleUpdate)
	if err := cmp.Or(err, model.CheckName("the name", input.Name, maxNameBytes)); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Role, error) {
		created, err := tx.Role.Create().SetName(input.Name).SetBuiltin(false).
			SetDescription(model.Or(input.Description, "")).SetPermissions(rights.Names()).Save(ctx)
		if err != nil {
			return nil, store.OrConflict(err, "a role named %q exists already", input.Name)
		}
		return created, audit.Record(ctx, tx, audit.Action{Verb: "create", Type: "role", Resource: input.Name, Details: input})
	})
}

// UpdateRole changes a role, with effect at once for all who have it.
func (s *Service) UpdateRole(ctx context.Context, id int64, input model.RoleUpdate) (*ent.Role, error) {
	ctx, caller, err := access.Authorize(ctx, access.RolesWrite)
	if err != nil {
		return nil, err
	}
	rights, err := checkRole(caller, input)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.Role, error) {
		old, holders, err := findWeakerRole(ctx, tx, caller, id)
		if err != nil {
			return nil, err
		}
		update := old.Update().SetNillableDescription(input.Description)
		if input.Permissions != nil && !slices.Equal(rights.Names(), old.Permissions) {
			update.SetPermissions(rights.Names())
		} else {
			holders = nil
		}
		updated, err := update.Save(ctx)
		if err != nil {
			return nil, err
		}
		return updated, s.rightsChanged(ctx, tx, holders, audit.Action{Verb: "update", Type: "role", Resource: old.Name, Details: input})
	})
}

// DeleteRole deletes a role, and takes it from all who have it.
func (s *Service) DeleteRole(ctx context.Context, id int64) error {
	ctx, caller, err := access.Authorize(ctx, access.RolesDelete)
	if err != nil {
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		old, holders, err := findWeakerRole(ctx, tx, caller, id)
		if err != nil {
			return err
		}
		if err := tx.Role.DeleteOne(old).Exec(ctx); err != nil {
			return err
		}
		return s.rightsChanged(ctx, tx, holders, audit.Action{Verb: "delete", Type: "role", Resource: old.Name})
	})
}

func checkRole(caller *access.Principal, input model.RoleUpdate) (access.Rights, error) {
	rights, err := access.ParseRights(input.Permissions)
	return rights, cmp.Or(err, caller.MustCover(rights), model.CheckText("the description", model.Or(input.Description, ""), maxDescriptionBytes))
}

// findWeakerRole returns a role that the caller may change, and the ids of its users.
func findWeakerRole(ctx context.Context, tx *store.Tx, caller *access.Principal, id int64) (*ent.Role, []int64, error) {
	found, err := tx.Role.Get(ctx, id)
	if err != nil {
		return nil, nil, store.OrNotFound(err, "there is no role with the id %d", id)
	}
	if err := caller.MustCover(access.RightsOf(found.Permissions)); err != nil {
		return nil, nil, err
	}
	if found.Builtin {
		return nil, nil, errs.New(errs.Invalid, "the built-in role %s cannot be changed; create a role of your own", found.Name)
	}
	holders, err := found.QueryUsers().IDs(ctx)
	return found, holders, err
}

func findRoles(ctx context.Context, tx *store.Tx, names []string) ([]*ent.Role, error) {
	if len(names) > maxRolesPerUser {
		return nil, errs.New(errs.LimitExceeded, "%d roles are given, and the limit is %d", len(names), maxRolesPerUser)
	}
	roles, err := tx.Role.Query().Where(role.NameIn(names...)).All(ctx)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		if !slices.Contains(namesOf(roles), name) {
			return nil, errs.New(errs.Invalid, "there is no role named %.100q", name)
		}
	}
	return roles, nil
}

func namesOf(roles []*ent.Role) []string {
	names := make([]string, len(roles))
	for i, r := range roles {
		names[i] = r.Name
	}
	slices.Sort(names)
	return names
}

func rightsOf(roles []*ent.Role) access.Rights {
	var permissions []string
	for _, r := range roles {
		permissions = append(permissions, r.Permissions...)
	}
	return access.RightsOf(permissions)
}
