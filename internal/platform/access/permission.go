package access

import (
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Permission is resource:action. In a grant, either part may be *.
type Permission string

// The permissions. Roles and keys store their names, so none is ever renamed.
const (
	Everything Permission = "*:*"

	PointsRead          Permission = "points:read"
	PointsWrite         Permission = "points:write"
	PointsManage        Permission = "points:manage"
	SamplesWrite        Permission = "samples:write"
	DevicesRead         Permission = "devices:read"
	DevicesWrite        Permission = "devices:write"
	DevicesDelete       Permission = "devices:delete"
	AssetsRead          Permission = "assets:read"
	AssetsWrite         Permission = "assets:write"
	AssetsDelete        Permission = "assets:delete"
	AlarmsRead          Permission = "alarms:read"
	AlarmsAcknowledge   Permission = "alarms:acknowledge"
	AlarmsManage        Permission = "alarms:manage"
	AlarmsShelve        Permission = "alarms:shelve"
	SchedulesRead       Permission = "schedules:read"
	SchedulesManage     Permission = "schedules:manage"
	ProgramsRead        Permission = "programs:read"
	ProgramsManage      Permission = "programs:manage"
	FaultsRead          Permission = "faults:read"
	FaultsAcknowledge   Permission = "faults:acknowledge"
	FaultsManage        Permission = "faults:manage"
	DiscoveryRead       Permission = "discovery:read"
	DiscoveryManage     Permission = "discovery:manage"
	CommissioningRead   Permission = "commissioning:read"
	CommissioningManage Permission = "commissioning:manage"
	MqttRead            Permission = "mqtt:read"
	MqttWrite           Permission = "mqtt:write"
	MqttDelete          Permission = "mqtt:delete"
	EnergyRead          Permission = "energy:read"
	EnergyManage        Permission = "energy:manage"
	ReportsRead         Permission = "reports:read"
	ReportsManage       Permission = "reports:manage"
	NotificationsRead   Permission = "notifications:read"
	NotificationsManage Permission = "notifications:manage"
	WebhooksRead        Permission = "webhooks:read"
	WebhooksManage      Permission = "webhooks:manage"
	ExportsRead         Permission = "exports:read"
	ExportsManage       Permission = "exports:manage"
	BackupsRead         Permission = "backups:read"
	BackupsManage       Permission = "backups:manage"
	UsersRead           Permission = "users:read"
	UsersWrite          Permission = "users:write"
	UsersDelete         Permission = "users:delete"
	RolesRead           Permission = "roles:read"
	RolesWrite          Permission = "roles:write"
	RolesDelete         Permission = "roles:delete"
	SessionsRead        Permission = "sessions:read"
	SessionsDelete      Permission = "sessions:delete"
	APIKeysRead         Permission = "api_keys:read"
	APIKeysWrite        Permission = "api_keys:write"
	APIKeysDelete       Permission = "api_keys:delete"
	AuditRead           Permission = "audit:read"
	RealmsRead          Permission = "realms:read"
	RealmsWrite         Permission = "realms:write"
	RealmsDelete        Permission = "realms:delete"
	RealmsEnter         Permission = "realms:enter"
	SystemRead          Permission = "system:read"
	MetricsRead         Permission = "metrics:read"
)

// Described is a permission with what it allows.
type Described struct {
	Permission  Permission
	Description string
}

// Catalogue lists every permission.
var Catalogue = []Described{
	{PointsRead, "Read points, their values and history, and subscribe to them."},
	{PointsWrite, "Command and release points, and record samples."},
	{PointsManage, "Create, change and delete points."},
	{SamplesWrite, "Record samples, and thereby create points; no commands."},
	{DevicesRead, "Read devices and their settings."},
	{DevicesWrite, "Create and change devices with their points."},
	{DevicesDelete, "Delete devices with their points."},
	{AssetsRead, "Read sites, spaces and equipment."},
	{AssetsWrite, "Create and change them, and place points among them."},
	{AssetsDelete, "Delete them."},
	{AlarmsRead, "Read alarms, their rules, silences and the event log, and subscribe to alarms."},
	{AlarmsAcknowledge, "Acknowledge alarms, and silence points."},
	{AlarmsManage, "Create, change and delete alarm rules, take them out of service, and recompute alarms."},
	{AlarmsShelve, "Shelve and unshelve alarms."},
	{SchedulesRead, "Read schedules and their assignments."},
	{SchedulesManage, "Create, change and delete schedules. Assigning one to a point also needs points:write."},
	{ProgramsRead, "Read logic programs, their state and their logs."},
	{ProgramsManage, "Create, change, run and delete logic programs. Saving or running one also needs points:read and points:write."},
	{FaultsRead, "Read faults and their rules, and subscribe to faults."},
	{FaultsAcknowledge, "Acknowledge faults."},
	{FaultsManage, "Create, change, try and delete fault rules."},
	{DiscoveryRead, "Read scans and the devices that they have found."},
	{DiscoveryManage, "Scan networks, and ignore what is found. Accepting a device also needs devices:write."},
	{CommissioningRead, "Read commissioning sessions."},
	{CommissioningManage, "Start commissioning sessions, work through their checklists, and sign them off."},
	{MqttRead, "Read MQTT brokers, sources and publishers, without their secrets."},
	{MqttWrite, "Create and change them, and thereby feed points and publish all values and alarms."},
	{MqttDelete, "Delete them."},
	{EnergyRead, "Read meters, tariffs and their figures."},
	{EnergyManage, "Create, change and delete meters and tariffs."},
	{ReportsRead, "Read reports, their schedules and their files."},
	{ReportsManage, "Create, change, run, schedule and delete reports. A report shows only what its author may read."},
	{NotificationsRead, "Read recipients, routes and what was sent to them."},
	{NotificationsManage, "Create, change, test and delete recipients and routes, and thereby send out all alarms."},
	{WebhooksRead, "Read webhooks, without their secrets, and their deliveries."},
	{WebhooksManage, "Create, change, test, pause and delete webhooks, and thereby send out all alarms and faults."},
	{ExportsRead, "Read export targets, without their secrets."},
	{ExportsManage, "Create, change, test and delete export targets, and thereby send out all values, alarms and faults."},
	{BackupsRead, "List backups, and read their schedule."},
	{BackupsManage, "Make, schedule and delete backups."},
	{UsersRead, "Read users."},
	{UsersWrite, "Create and change users."},
	{UsersDelete, "Delete users."},
	{RolesRead, "Read roles."},
	{RolesWrite, "Create and change roles."},
	{RolesDelete, "Delete roles."},
	{SessionsRead, "Read who is logged in."},
	{SessionsDelete, "End other users' logins."},
	{APIKeysRead, "Read API keys, without their secrets."},
	{APIKeysWrite, "Create API keys."},
	{APIKeysDelete, "Revoke API keys."},
	{AuditRead, "Read the audit log."},
	{RealmsRead, "Read realms."},
	{RealmsWrite, "Create and change realms."},
	{RealmsDelete, "Delete realms."},
	{RealmsEnter, "Act inside another realm, with the header X-Realm."},
	{SystemRead, "Read the version, uptime and health of the server."},
	{MetricsRead, "Read /metrics."},
}

// MasterOnly reports whether p concerns the whole installation.
func (p Permission) MasterOnly() bool {
	resource, _ := p.parts()
	return resource == "realms" || resource == "metrics" || resource == "backups"
}

func (p Permission) parts() (resource, action string) {
	resource, action, _ = strings.Cut(string(p), ":")
	return resource, action
}

// covers reports whether whoever holds p holds all that other stands for.
func (p Permission) covers(other Permission) bool {
	resource, action := p.parts()
	otherResource, otherAction := other.parts()
	return (resource == "*" || resource == otherResource) && (action == "*" || action == otherAction)
}

// Rights is a set of granted permissions.
type Rights []Permission

const maxRights = 200

// ParseRights refuses a grant that allows nothing, since it can only be a slip of the pen.
func ParseRights(names []string) (Rights, error) {
	if len(names) > maxRights {
		return nil, errs.New(errs.Invalid, "%d permissions are given, and the limit is %d", len(names), maxRights)
	}
	rights := RightsOf(names)
	for _, grant := range rights {
		if !slices.ContainsFunc(Catalogue, func(known Described) bool { return grant.covers(known.Permission) }) {
			return nil, errs.New(errs.Invalid, "%.60q is not a permission; the query permissions lists them", grant)
		}
	}
	return rights, nil
}

// RightsOf returns stored grants as a sorted set.
func RightsOf(names []string) Rights {
	rights := make(Rights, len(names))
	for i, name := range names {
		rights[i] = Permission(name)
	}
	slices.Sort(rights)
	return slices.Compact(rights)
}

// Has reports whether one of the grants covers p.
func (r Rights) Has(p Permission) bool {
	return slices.ContainsFunc(r, func(grant Permission) bool { return grant.covers(p) })
}

// Intersect returns what both r and other allow.
func (r Rights) Intersect(other Rights) Rights {
	var both []string
	for _, a := range r {
		for _, b := range other {
			resourceA, actionA := a.parts()
			resourceB, actionB := b.parts()
			narrowest := Permission(narrower(resourceA, resourceB) + ":" + narrower(actionA, actionB))
			if a.covers(narrowest) && b.covers(narrowest) {
				both = append(both, string(narrowest))
			}
		}
	}
	return RightsOf(both)
}

func narrower(a, b string) string {
	if a == "*" {
		return b
	}
	return a
}

// Names returns the grants as they are stored and shown.
func (r Rights) Names() []string {
	names := make([]string, len(r))
	for i, grant := range r {
		names[i] = string(grant)
	}
	return names
}
