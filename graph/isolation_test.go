package graph_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/modbustest"
	"github.com/fieldgraph/fieldgraph/internal/testkit/client"
	"github.com/fieldgraph/fieldgraph/internal/testkit/smtpsink"
	"github.com/fieldgraph/fieldgraph/internal/testkit/testserver"
)

// These tests walk the whole schema, so a new field or type is covered as soon as it exists: it is
// closed to everyone until it is named here, and the walk fails until seed gives it data.
var (
	openToAnyone   = []string{"login", "setup"}
	openToAnyLogin = append([]string{"me", "permissions", "logout", "changePassword"}, openToAnyone...)
	viewerTypes    = regexp.MustCompile(`^(Caller|Login|PermissionInfo|PageInfo|(Point|Device|Alarm|AlarmRule)(Connection|Edge|Event)?|` +
		`(Event|Silence)(Connection|Edge)?|AlarmWindow|AlarmThresholds|` +
		`Tree(Page|Node|Ref|Property)|AlarmTemplate(Connection|Edge)?|Alarm(Settings|Figures|Flood|Chatterer|Rate)|` +
		`Schedule(Connection|Edge|Assignment|Days|Slot|Exception|Date|Change)?|Command(Connection|Edge)|Program\w*?|` +
		`SystemInfo|BuildInfo|SystemHealth|ComponentHealth|Asset(Connection|Edge)?|Placement|SensorBounds|UnassignedDevice|` +
		`Commissioning\w*?|Discover\w*?|RegisterMap\w*?|ModbusScanTarget|Bacnet(Settings|Object|ScanTargets)|(Device|Link)Diagnostics|FieldTraffic|` +
		`AlarmCount|Bucket|Retention|Command|Sample|SamplePage|ModbusSettings|ModbusRegister)_`)
)

// canary is in the texts of all of master's objects, but not in their keys, which others may share.
const canary = "canary"

// world is one object of every type.
type world struct {
	ids, keys                []string
	deviceURL, bacnetAddress string
	// types has the name of the type of each id.
	types map[string]string
}

func walkFlags(t *testing.T) []string {
	return []string{
		"--max-fields=100000", "--max-cost=2000000000", "--max-depth=30", "--max-tokens=1000000",
		"--bacnet-listen=127.0.0.1:0", "--allow-outbound=127.0.0.0/8", "--smtp-url=" + smtpsink.Start(t).URL,
	}
}

// seed gives a realm objects whose keys hold name, and whose texts hold mark.
func seed(t *testing.T, c *client.Client, slave *modbustest.Slave, name, mark string) world {
	t.Helper()
	given := vars{"name": name, "key": name + "/p", "mark": mark, "url": slave.URL, "password": testserver.AdminPassword}
	pushed, pushedKeys := seedSensors(c, name, mark) // Before setRetention, which seals what there is.
	made := c.Must(`mutation($name: String!, $key: String!, $mark: String!, $url: String!, $password: String!) {
		device: createModbusDevice(input: {key: $name, name: $mark, url: $url, points: [{name: "p", label: $mark, address: 0, writable: true}]}) { id }
		point: writePoint(key: $key, value: 9) { id commands { id } }
		rule: createAlarmRule(input: {pointKey: $key, kind: HIGH_LIMIT, limit: 5, message: $mark}) { id }
		ownRetention: setRetention(pointKey: $key, input: {keep: "1000d"}) { id }
		retention: setRetention(input: {keep: "1000d"}) { id }
		role: createRole(input: {name: $name, description: $mark, permissions: ["points:read"]}) { id }
		user: createUser(input: {username: $name, displayName: $mark, password: $password, roles: [$name]}) { id }
		key: createApiKey(input: {name: $mark, scopes: ["points:read"]}) { apiKey { id } }
	}`, given)
	logged := seedEvents(c, name+"/p", mark)
	brokered := seedMqtt(c, name, mark, slave.URL)
	operated := seedAssets(c, name, mark) + seedAlarms(c, name, mark) + seedSchedules(c, name, mark) + seedPrograms(c, name, mark) + seedFaults(c, name, mark)
	overBacnet, bacnetAddress := seedBacnet(t, c, name, mark)
	commissioned := seedDiscovery(t, c, mark, slave.URL) + seedCommissioning(c, name, mark) + seedRegisterMaps(c, name, mark)
	exported, exportedKeys := seedExports(t, c, name, mark)
	results := seedEnergy(c, name, mark) + seedReports(c, name, mark) + seedWebhooks(c, name, mark) + seedNotifications(c, name, mark) + exported
	seedBackups(c)
	c.Login(c.Must(`{ me { realm } }`).Get("me.realm").Str, name, testserver.AdminPassword)
	found := c.Must(`{
		alarms(last: 1) { edges { node { id } } } sessions(last: 1) { edges { node { id } } } auditEntries(last: 1) { edges { node { id } } }
	}`)
	return world{
		ids:       idsIn(made.Raw + found.Raw + logged + pushed + brokered + operated + overBacnet + commissioned + results),
		keys:      slices.Concat([]string{name, name + "/p", name + "-new", name + "-bacnet"}, pushedKeys, exportedKeys),
		deviceURL: slave.URL, bacnetAddress: bacnetAddress,
	}
}

func idsIn(text string) (ids []string) {
	for _, match := range regexp.MustCompile(`"(?:\w+_)?id":"(\d+)"`).FindAllStringSubmatch(text, -1) {
		ids = append(ids, match[1])
	}
	return ids
}

// seedMaster also makes a realm, which only master has.
func seedMaster(t *testing.T, s *server, slave *modbustest.Slave, name string) walker {
	t.Helper()
	target := seed(t, s.Admin, slave, name, canary)
	realm := s.Admin.Must(`mutation($key: String!) { createRealm(input: {key: $key, name: "`+canary+`"}) { id } }`, vars{"key": name})
	target.ids = append(target.ids, idsIn(realm.Raw)...)
	target.types = map[string]string{}
	for _, node := range s.Admin.Must(`query($ids: [ID!]!) { nodes(ids: $ids) { id __typename } }`, vars{"ids": target.ids}).Get("nodes").Array() {
		target.types[node.Get("id").Str] = node.Get("__typename").Str
	}
	return walker{schema: publicSchema(t), target: target, depth: 2}
}

// trafficFigure matches what a gateway counts in its own time.
var trafficFigure = regexp.MustCompile(`"(FieldTraffic_\w+|DeviceDiagnostics_polls|LinkDiagnostics_waiting)":([\d.e-]+|null|"[\d:.TZ-]+")`)

// everything returns all that a caller can read.
func everything(w walker, c *client.Client) (all []string, seen map[string]bool) {
	seen = map[string]bool{}
	for _, field := range w.rootFields(w.schema.Query) {
		for _, query := range w.operations("query", field) {
			data := c.Do(query).Get("data")
			if field.Name != "links" { // Master's has those of all realms.
				all = append(all, trafficFigure.ReplaceAllString(data.Raw, ""))
			}
			fieldsIn(data, seen)
		}
	}
	return all, seen
}

// The seeded export targets do not answer, so their tests are audited as failures.
const auditCount = `{ auditEntries(where: {or: [{success: true}, {action: "test_export_connector"}]}) { totalCount } }`

// Otherwise the refusals in the other tests might be due to the walk's arguments.
func TestTheWalkReachesEveryFieldAndEveryMutationIsAudited(t *testing.T) {
	s, slave := start(t, walkFlags(t)...), modbustest.Start(t)
	w := seedMaster(t, s, slave, "first")
	_, seen := everything(w, s.Admin)
	for _, field := range w.rootFields(w.schema.Subscription) {
		fieldsIn(s.Admin.Subscribe(w.operations("subscription", field)[0]).Next(), seen)
	}
	for i, field := range w.rootFields(w.schema.Mutation) {
		caller := s.Admin
		if slices.Contains(openToAnyLogin, field.Name) {
			caller, _ = s.User(fmt.Sprint("own", i))
		}
		var last client.Response
		worksAndIsAudited := func() bool {
			audited := s.Admin.Must(auditCount).Raw
			return slices.ContainsFunc(w.to(1).operations("mutation", field), func(mutation string) bool {
				if field.Name == "login" {
					mutation = strings.Replace(mutation, "walked", "admin", 1)
				}
				last = caller.Do(mutation)
				fieldsIn(last.Get("data"), seen)
				return last.Code() == ""
			}) && audited != s.Admin.Must(auditCount).Raw
		}
		if field.Name != "setup" && !worksAndIsAudited() { // An earlier one may have taken its subject.
			for _, key := range s.Admin.Must(`{ exportTargets { key } }`).Get("exportTargets.#.key").Array() { // A realm may have only a few.
				s.Admin.Must(`mutation($key: String!) { deleteExportTarget(key: $key) }`, vars{"key": key.Str})
			}
			w = seedMaster(t, s, slave, fmt.Sprint("seed", i))
			assert.True(t, worksAndIsAudited(), "%s fails, or is not audited: %.300s", field.Name, last.Text)
		}
	}
	unlisted := s.Admin.Must(`query($listed: [String!]) { auditEntries(where: {actionNotIn: $listed}) { edges { node { action } } } }`,
		vars{"listed": s.Admin.Must(`{ auditActions }`).Get("auditActions").Value()})
	assert.Empty(t, unlisted.Get("auditEntries.edges.#.node.action").Value(), "auditActions lacks these")
	for name, definition := range w.schema.Types {
		isRoot := definition == w.schema.Query || definition == w.schema.Mutation || definition == w.schema.Subscription
		for _, field := range definition.Fields {
			if definition.Kind == "OBJECT" && !definition.BuiltIn && !isRoot {
				assert.True(t, seen[name+"_"+field.Name], "the walk never reached %s.%s", name, field.Name)
			}
		}
	}
}

func TestWithoutACredentialOrAPermissionNothingCanBeSeenOrDone(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		w := seedMaster(t, s, modbustest.Start(t), "m")
		noRights, _ := s.Key()
		for code, caller := range map[string]struct {
			*client.Client
			may []string
		}{"UNAUTHENTICATED": {s.Anonymous, openToAnyone}, "FORBIDDEN": {noRights, openToAnyLogin}} {
			for kind, root := range map[string]string{"query": "Query", "mutation": "Mutation", "subscription": "Subscription"} {
				for _, field := range w.rootFields(w.schema.Types[root]) {
					for _, operation := range w.refusable().operations(kind, field) {
						if slices.Contains(caller.may, field.Name) {
							continue
						}
						if kind == "subscription" {
							assert.Equal(t, code, caller.Subscribe(operation).Failure(), field.Name)
							continue
						}
						response := caller.Do(operation)
						assert.Equal(t, code, response.Code(), "%.100s", operation)
						assert.NotContains(t, response.Text, "__typename", field.Name)
					}
				}
			}
		}
	}, walkFlags(t)...)
}

func TestAViewerSeesOnlyFieldDataAndChangesNothing(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		w := seedMaster(t, s, modbustest.Start(t), "m")
		viewer, _ := s.User("viewer", "viewer")
		before, _ := everything(w, s.Admin)

		_, seen := everything(w, viewer)
		for _, field := range w.rootFields(w.schema.Subscription) {
			if stream := viewer.Subscribe(w.operations("subscription", field)[0]); field.Name == "faultChanged" {
				assert.Equal(t, "FORBIDDEN", stream.Failure())
			} else {
				fieldsIn(stream.Next(), seen)
			}
		}
		assert.True(t, seen["Point_value"] && seen["Alarm_active"] && seen["Device_online"])
		for field := range seen {
			assert.Regexp(t, viewerTypes, field)
		}
		for _, field := range w.rootFields(w.schema.Mutation) {
			for _, mutation := range w.refusable().operations("mutation", field) {
				if !slices.Contains(openToAnyLogin, field.Name) {
					assert.Equal(t, "FORBIDDEN", viewer.Do(mutation).Code(), "%.100s", mutation)
				}
			}
		}
		after, _ := everything(w, s.Admin)
		assert.Equal(t, before, after)
	}, walkFlags(t)...)
}

func TestAnotherRealmsAdminSeesAndChangesNothingOfMaster(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		slave := modbustest.Start(t)
		early := s.Admin.Subscribe(resumePoints)
		s.Record(sample("first", 1))
		mastersCursor := early.Next().Get("cursor").Str
		w, tenant := seedMaster(t, s, slave, "m"), s.Realm("tenant", "127.0.0.1/32")
		before, _ := everything(w, s.Admin)
		mastersIDs := idsIn(strings.Join(before, ""))
		require.Contains(t, strings.Join(before, ""), canary)
		expectNoLeak := func(text string) {
			t.Helper()
			require.NotContains(t, text, canary)
			for _, id := range idsIn(text) {
				require.NotContains(t, mastersIDs, id, "%.500s", text)
			}
		}

		w.target.deviceURL = modbustest.Start(t).URL
		seen, _ := everything(w, tenant)
		expectNoLeak(strings.Join(seen, ""))
		// Backwards too, so that each meets master's key while the tenant has none of its own.
		fields := w.rootFields(w.schema.Mutation)
		backwards := slices.Clone(fields)
		slices.Reverse(backwards)
		for i, field := range append(backwards, fields...) {
			aimed := w.to(1)
			if i < len(backwards) {
				aimed.target.ids = nil
			}
			for _, mutation := range aimed.operations("mutation", field) {
				if !slices.Contains(openToAnyLogin, field.Name) {
					response := tenant.Do(mutation)
					assert.NotEqual(t, "INTERNAL", response.Code(), field.Name)
					expectNoLeak(response.Text)
				}
			}
		}
		tenant.With("X-Realm", "master").Refused("FORBIDDEN", "X-Realm", `{ points { totalCount } }`)
		after, _ := everything(w, s.Admin)
		assert.Equal(t, before, after)
		assert.Len(t, slave.Writes(), 1)

		var streams []*client.Subscription
		for _, field := range w.rootFields(w.schema.Subscription) {
			streams = append(streams, tenant.Subscribe(w.operations("subscription", field)[0]),
				tenant.Subscribe(w.operations("subscription", field, fmt.Sprintf("after: %q", mastersCursor))[0]))
		}
		seed(t, s.Admin, slave, "same", canary)
		seed(t, tenant, modbustest.Start(t), "same", "sentinel")
		for _, stream := range streams {
			for text := ""; !strings.Contains(text, "sentinel"); {
				text = stream.Next().Raw
				expectNoLeak(text)
				assert.NotContains(t, text, `"first"`)
			}
		}
	}, walkFlags(t)...)
}

func TestTwoRealmsUseTheSameNamesAndStayApart(t *testing.T) {
	each(t, func(t *testing.T, s *server) {
		realms := map[string]*client.Client{"north": s.Realm("north", "127.0.0.1/32"), "south": s.Realm("south", "127.0.0.1/32")}
		streams := map[string]*client.Subscription{}
		for name, admin := range realms {
			streams[name] = admin.Subscribe(`subscription { pointChanged(keys: ["shared"]) { value } }`)
			seed(t, admin, modbustest.Start(t), "same", name)
			admin.Must(`mutation { createUser(input: {username: "pat", email: "pat@example.com", password: "password in ` + name + `", roles: []}) { id } }`)
		}
		for name, admin := range realms {
			admin.Must(testserver.RecordSamples, vars{"samples": []vars{sampleAt("shared", name, 0)}})
		}
		for name, admin := range realms {
			streams[name].Expect(fmt.Sprintf(`{"value": %q}`, name))
			assert.Equal(t, fmt.Sprintf("[%q]", name), historyOf(admin, "shared"))
			admin.Expect(fmt.Sprintf(`{"device": {"name": %q}}`, name), `{ device(key: "same") { name } }`)
			s.Anonymous.Login(name, "pat", "password in "+name).Expect(fmt.Sprintf(`{"me": {"realm": %q}}`, name), `{ me { realm } }`)
		}
		s.Anonymous.Refused("UNAUTHENTICATED", "", `mutation { login(realm: "north", username: "pat", password: "password in south") { token } }`)
	}, walkFlags(t)...)
}
