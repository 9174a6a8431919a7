package audit

import (
	"context"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/platform/access"
)

// verbs has what can be done to each type of thing. A test holds it to what the mutations record.
var verbs = map[string]string{
	"":                       "setup login logout change_password",
	"alarm":                  "acknowledge recompute shelve unshelve reset",
	"alarm_rule":             "create update delete take_out_of_service return_to_service",
	"alarm_template":         "create update delete",
	"alarms":                 "acknowledge_all",
	"api_key":                "create revoke",
	"asset":                  "create update delete",
	"assignment":             "create update delete",
	"backup":                 "create delete download verify",
	"backup_schedule":        "set",
	"commission_item":        "verify fail defer reopen",
	"commissioning":          "start sign_off delete",
	"device":                 "create update delete move retire accept ignore unignore forget",
	"device_token":           "rotate",
	"discovery_targets":      "set",
	"energy_meter":           "create update delete",
	"export_backfill":        "run cancel",
	"export_connector":       "create update delete test",
	"fdd_fault":              "acknowledge",
	"fdd_rule":               "create update delete",
	"history":                "compact",
	"mqtt_broker":            "create update delete",
	"mqtt_publisher":         "create update delete",
	"mqtt_source":            "create update delete",
	"network":                "scan",
	"notification":           "retry",
	"notification_recipient": "create update delete test",
	"notification_route":     "create update delete",
	"point":                  "create update delete write release resend",
	"program":                "create update delete enable disable run",
	"realm":                  "create update delete",
	"report":                 "create update delete run",
	"report_run":             "send delete",
	"report_schedule":        "create update delete",
	"retention":              "set",
	"role":                   "create update delete",
	"scan":                   "cancel",
	"schedule":               "create update delete",
	"sensor":                 "create update",
	"sensor_bounds":          "set",
	"session":                "revoke",
	"silence":                "create delete",
	"site_digest":            "set clear",
	"user":                   "create update delete",
	"utility_rate":           "create update delete",
	"webhook":                "create update delete test redeliver",
	"webhook_secret":         "create rotate revoke",
	"webhooks":               "pause resume",
}

// Actions lists the names of all actions that are audited.
func Actions(ctx context.Context) ([]string, error) {
	if _, err := access.Require(ctx, access.AuditRead); err != nil {
		return nil, err
	}
	var names []string
	for thing, done := range verbs {
		for verb := range strings.FieldsSeq(done) {
			names = append(names, Action{Verb: verb, Type: thing}.name())
		}
	}
	slices.Sort(names)
	return names, nil
}

func (a Action) name() string {
	switch {
	case a.Type == "":
		return a.Verb
	case a.Plural:
		return a.Verb + "_" + a.Type + "s"
	default:
		return a.Verb + "_" + a.Type
	}
}
