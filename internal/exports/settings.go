package exports

import (
	"cmp"
	"context"
	"crypto/x509"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/assets/tagexpr"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

const (
	maxNameBytes   = 200
	maxURLBytes    = 512
	maxSecretBytes = 8 << 10
	maxPEMBytes    = 64 << 10
	// PostgreSQL cuts longer names short without a word.
	maxIdentifierBytes = 63
	maxPrefixBytes     = 50
)

// changedTarget returns a target with the input's settings in place of its own, if the caller may have it so.
func (s *Service) changedTarget(caller context.Context, old *ent.ExportTarget, input model.ExportTargetUpdate) (*ent.ExportTarget, error) {
	t := *old
	t.Name, t.Kind, t.Enabled = model.Or(input.Name, t.Name), model.Or(input.Kind, t.Kind), model.Or(input.Enabled, t.Enabled)
	t.OnValues, t.OnAlarms = model.Or(input.OnValues, t.OnValues), model.Or(input.OnAlarms, t.OnAlarms)
	t.OnFaults, t.Selection = model.Or(input.OnFaults, t.OnFaults), given(cmp.Or(input.Selection, t.Selection))
	_, badSelection := selectionOf(&t)
	if err := cmp.Or(
		mayRead(caller, &t), model.CheckName("the name", t.Name, maxNameBytes), errs.In(model.CheckEnum(t.Kind), "kind"), badSelection,
	); err != nil {
		return nil, err
	}
	if err := s.changePlace(&t, input); err != nil {
		return nil, err
	}
	if input.Secret != nil {
		if len(*input.Secret) > maxSecretBytes || strings.ContainsFunc(*input.Secret, unicode.IsControl) {
			return nil, errs.New(errs.Invalid, "the token or password must be one line of at most %d bytes", maxSecretBytes)
		}
		t.SealedSecret = s.seal(&t, *input.Secret)
	} else if len(t.SealedSecret) > 0 && recipientOf(&t) != recipientOf(old) { // Or it could be read back, by way of one's own server.
		return nil, errs.New(errs.Invalid, "the stored token or password is not sent to a new address; give it again")
	}
	return &t, nil
}

// recipientOf says who gets to see a target's secret.
func recipientOf(t *ent.ExportTarget) string {
	if t.Kind != model.ExportPostgreSQL {
		return strings.TrimRight(t.Influx.URL, "/")
	}
	p := t.Postgres
	return fmt.Sprintf("%s %d %t %s", p.Host, *p.Port, *p.UseTLS, model.Or(p.CaCertificate, ""))
}

// changePlace sets where a target writes. It checks only what is new, so that a target can still be
// paused once its address is no longer allowed.
func (s *Service) changePlace(t *ent.ExportTarget, input model.ExportTargetUpdate) (err error) {
	if t.Kind == model.ExportPostgreSQL {
		if input.Influx != nil || cmp.Or(input.Postgres, t.Postgres) == nil {
			return errs.New(errs.Invalid, "a target of the kind %s needs postgres, and takes no influx", t.Kind)
		}
		if input.Postgres != nil {
			t.Postgres, err = s.checkedPostgres(*input.Postgres)
		}
		return err
	}
	if input.Postgres != nil || cmp.Or(input.Influx, t.Influx) == nil {
		return errs.New(errs.Invalid, "a target of the kind %s needs influx, and takes no postgres", t.Kind)
	}
	if input.Influx != nil || input.Kind != nil {
		t.Influx, err = s.checkedInflux(t.Kind, *cmp.Or(input.Influx, t.Influx))
	}
	return err
}

func (s *Service) checkedInflux(kind model.ExportKind, i model.ExportInflux) (*model.ExportInflux, error) {
	i.Measurement = cmp.Or(given(i.Measurement), new("point_value"))
	for _, setting := range []struct {
		name  string
		value **string
	}{
		{"org", &i.Org}, {"bucket", &i.Bucket}, {"database", &i.Database}, {"retentionPolicy", &i.RetentionPolicy},
		{"username", &i.Username}, {"measurement", &i.Measurement},
	} {
		if *setting.value = given(*setting.value); *setting.value != nil {
			if err := model.CheckName("the "+setting.name, **setting.value, maxNameBytes); err != nil {
				return nil, err
			}
		}
	}
	switch {
	case kind == model.ExportInfluxV2 && (i.Bucket == nil || cmp.Or(i.Database, i.RetentionPolicy, i.Username) != nil):
		return nil, errs.New(errs.Invalid, "InfluxDB 2 needs a bucket, and takes no database, retention policy or username")
	case kind == model.ExportInfluxV1 && (i.Database == nil || cmp.Or(i.Org, i.Bucket) != nil):
		return nil, errs.New(errs.Invalid, "InfluxDB 1 needs a database, and takes no org or bucket")
	case *i.Measurement == "alarm" || *i.Measurement == "fault":
		return nil, errs.New(errs.Invalid, "the measurements alarm and fault are taken by alarms and faults")
	case strings.ContainsAny((*i.Measurement)[:1], "#_") || strings.Contains(*i.Measurement, `\`):
		return nil, errs.New(errs.Invalid, "the measurement must not start with # or _, or hold a backslash")
	case len(i.URL) > maxURLBytes || strings.ContainsAny(i.URL, "@?#"): // Not quoted, since it may hold a password.
		return nil, errs.New(errs.Invalid, "the url must have no login or query, and at most %d bytes", maxURLBytes)
	}
	_, err := s.outbound.CheckURL(i.URL)
	return &i, err
}

var hostName = regexp.MustCompile(`^\w[\w.-]{0,252}$`)

func (s *Service) checkedPostgres(p model.ExportPostgres) (*model.ExportPostgres, error) {
	p.Port, p.UseTLS, p.CaCertificate = cmp.Or(p.Port, new(5432)), cmp.Or(p.UseTLS, new(false)), given(p.CaCertificate)
	p.Schema, p.TablePrefix = cmp.Or(given(p.Schema), new("opencrate")), cmp.Or(p.TablePrefix, new("oc_"))
	if err := cmp.Or(
		model.CheckName("the database", p.Database, maxIdentifierBytes), model.CheckName("the username", p.Username, maxIdentifierBytes),
		model.CheckName("the schema", *p.Schema, maxIdentifierBytes), model.CheckText("the table prefix", *p.TablePrefix, maxPrefixBytes),
		checkAuthorities(p),
	); err != nil {
		return nil, err
	}
	switch address, err := netip.ParseAddr(p.Host); {
	case (err != nil || address.Zone() != "") && !hostName.MatchString(p.Host):
		return nil, errs.New(errs.Invalid, "the host must be one name or IP address, with no port; a Unix socket cannot be used")
	case *p.Port < 1 || *p.Port > 65535:
		return nil, errs.New(errs.Invalid, "the port must be from 1 to 65535")
	case strings.HasPrefix(*p.Schema, "pg_") || *p.Schema == "information_schema":
		return nil, errs.New(errs.Invalid, "the schema %q is PostgreSQL's own", *p.Schema)
	}
	_, err := s.outbound.CheckURL("https://" + net.JoinHostPort(p.Host, strconv.Itoa(*p.Port)))
	return &p, err
}

func checkAuthorities(p model.ExportPostgres) error {
	switch pem := model.Or(p.CaCertificate, ""); {
	case pem == "":
		return nil
	case !*p.UseTLS:
		return errs.New(errs.Invalid, "a CA certificate is of use only with TLS")
	case strings.Contains(pem, "PRIVATE KEY"):
		return errs.New(errs.Invalid, "the CA certificate holds a private key, and would be shown and audited")
	case len(pem) <= maxPEMBytes && !x509.NewCertPool().AppendCertsFromPEM([]byte(pem)):
		return errs.New(errs.Invalid, "the CA certificate is no certificate in PEM")
	default:
		return model.CheckText("the CA certificate", pem, maxPEMBytes)
	}
}

// given returns nil for an empty text.
func given(text *string) *string {
	if text == nil || *text == "" {
		return nil
	}
	return text
}

// selectionOf returns nil for a target that takes all points.
func selectionOf(t *ent.ExportTarget) (tagexpr.Expr, error) {
	if t.Selection == nil {
		return nil, nil
	}
	selection, err := tagexpr.Parse(*t.Selection)
	return selection, errs.In(err, "selection")
}

func purpose(t *ent.ExportTarget) string {
	return fmt.Sprintf("export secret of %d/%s", t.RealmID, t.Key)
}

func (s *Service) seal(t *ent.ExportTarget, secret string) []byte {
	if secret == "" {
		return nil
	}
	return s.secrets.Seal([]byte(secret), purpose(t))
}

func (s *Service) unseal(t *ent.ExportTarget) (string, error) {
	if len(t.SealedSecret) == 0 {
		return "", nil
	}
	secret, err := s.secrets.Open(t.SealedSecret, purpose(t))
	if err != nil {
		return "", errs.New(errs.Invalid, "the token or password must be given again: %v", err)
	}
	return string(secret), nil
}
