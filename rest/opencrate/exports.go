package opencrate

import (
	"cmp"
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/rest"
)

// exportMask stands for a stored secret. Sending it back keeps the secret.
const exportMask = "********"

func (a *api) exportRoutes() []rest.Route {
	const all, one = "/api/export/targets", "/api/export/targets/{id}"
	manage := rest.Needing(access.ExportsManage)
	return []rest.Route{
		{Method: get, Pattern: all, Handler: rest.JSON(a.listExportTargets), Summary: "List export targets"},
		{Method: post, Pattern: all, Handler: rest.JSON(a.createExportTarget), Summary: "Create an export target", Admit: manage},
		{Method: put, Pattern: one, Handler: rest.JSON(a.updateExportTarget), Summary: "Change an export target", Admit: manage},
		{Method: del, Pattern: one, Handler: rest.JSON(a.deleteExportTarget), Summary: "Delete an export target"},
		{Method: post, Pattern: one + "/test", Handler: rest.JSON(a.testExportTarget), Summary: "Test the connection to an export target"},
	}
}

// exportConfig has the settings of both connectors. An influxdb with a database and no bucket is version 1.
type exportConfig struct {
	URL             *string `json:"url,omitempty"`
	Token           *string `json:"token,omitempty"`
	Org             *string `json:"org,omitempty"`
	Bucket          *string `json:"bucket,omitempty"`
	Measurement     *string `json:"measurement,omitempty"`
	RetentionPolicy *string `json:"retention_policy,omitempty"`
	Host            *string `json:"host,omitempty"`
	Port            *int    `json:"port,omitempty"`
	Database        *string `json:"database,omitempty"`
	Username        *string `json:"username,omitempty"`
	Password        *string `json:"password,omitempty"`
	UseTLS          *bool   `json:"use_tls,omitempty"`
	CaCertificate   *string `json:"ca_certificate,omitempty"`
	Schema          *string `json:"schema,omitempty"`
	TablePrefix     *string `json:"table_prefix,omitempty"`
}

type exportRequest struct {
	Name          string       `json:"name"`
	ConnectorType string       `json:"connector_type" jsonschema:"enum=influxdb,enum=postgresql"`
	Config        exportConfig `json:"config"`
	OnValues      *bool        `json:"on_values,omitempty"`
	OnAlarms      *bool        `json:"on_alarms,omitempty"`
	OnFdd         *bool        `json:"on_fdd,omitempty"`
	Enabled       *bool        `json:"enabled,omitempty"`
}

type exportTarget struct {
	ID string `json:"id"`
	exportRequest
	CreatedMS int64 `json:"created_ms"`
	UpdatedMS int64 `json:"updated_ms"`
}

func exportTargetOf(t *ent.ExportTarget, hasSecret bool) exportTarget {
	shown := exportRequest{Name: t.Name, OnValues: &t.OnValues, OnAlarms: &t.OnAlarms, OnFdd: &t.OnFaults, Enabled: &t.Enabled}
	secret := new("")
	if hasSecret {
		secret = new(exportMask)
	}
	switch i, p := t.Influx, t.Postgres; t.Kind {
	case model.ExportPostgreSQL:
		shown.ConnectorType, shown.Config = "postgresql", exportConfig{
			Host: &p.Host, Port: p.Port, Database: &p.Database, Username: &p.Username, Password: secret,
			UseTLS: p.UseTLS, CaCertificate: p.CaCertificate, Schema: p.Schema, TablePrefix: p.TablePrefix,
		}
	case model.ExportInfluxV1:
		shown.ConnectorType, shown.Config = "influxdb", exportConfig{
			URL: &i.URL, Database: i.Database, RetentionPolicy: i.RetentionPolicy, Username: i.Username, Password: secret, Measurement: i.Measurement,
		}
	default:
		shown.ConnectorType, shown.Config = "influxdb", exportConfig{
			URL: &i.URL, Token: secret, Org: cmp.Or(i.Org, new("")), Bucket: i.Bucket, Measurement: i.Measurement,
		}
	}
	return exportTarget{ID: t.Key, exportRequest: shown, CreatedMS: t.CreatedAt.UnixMilli(), UpdatedMS: t.UpdatedAt.UnixMilli()}
}

func (r exportRequest) input() (model.ExportTargetInput, error) {
	c := r.Config
	input := model.ExportTargetInput{
		Name: r.Name, Enabled: r.Enabled,
		OnValues: cmp.Or(r.OnValues, new(true)), OnAlarms: cmp.Or(r.OnAlarms, new(true)), OnFaults: cmp.Or(r.OnFdd, new(true)),
	}
	switch r.ConnectorType {
	case "influxdb":
		input.Kind, input.Secret = model.ExportInfluxV2, c.Token
		if c.Database != nil && c.Bucket == nil {
			input.Kind, input.Secret = model.ExportInfluxV1, cmp.Or(c.Password, c.Token)
		}
		input.Influx = &model.ExportInflux{
			URL: model.Or(c.URL, ""), Org: c.Org, Bucket: c.Bucket, Measurement: c.Measurement,
			Database: c.Database, RetentionPolicy: c.RetentionPolicy, Username: c.Username,
		}
	case "postgresql":
		input.Kind, input.Secret = model.ExportPostgreSQL, c.Password
		input.Postgres = &model.ExportPostgres{
			Host: model.Or(c.Host, ""), Port: c.Port, Database: model.Or(c.Database, ""), Username: model.Or(c.Username, ""),
			UseTLS: c.UseTLS, CaCertificate: c.CaCertificate, Schema: c.Schema, TablePrefix: c.TablePrefix,
		}
	default:
		return input, errs.New(errs.Invalid, "connector_type must be influxdb or postgresql")
	}
	return input, nil
}

func (a *api) listExportTargets(ctx context.Context, _ rest.None) ([]exportTarget, error) {
	targets, err := a.graph.Query().ExportTargets(ctx)
	list := make([]exportTarget, len(targets))
	for i, t := range targets {
		hasSecret, err := a.graph.ExportTarget().HasSecret(ctx, t)
		if err != nil {
			return nil, err
		}
		list[i] = exportTargetOf(t, hasSecret)
	}
	return list, err
}

func (a *api) createExportTarget(ctx context.Context, in struct{ Body exportRequest }) (reply createdReply[string], err error) {
	input, err := in.Body.input()
	if err != nil {
		return reply, err
	}
	if model.Or(input.Secret, "") == exportMask {
		return reply, errs.New(errs.Invalid, "%s only stands for a stored token or password; give the real one", exportMask)
	}
	target, err := a.graph.Mutation().CreateExportTarget(ctx, input)
	if err != nil {
		return reply, err
	}
	return created(target.Key), nil
}

type exportTargetInput struct {
	ID string `path:"id" doc:"The id of the export target."`
}

type exportUpdateInput struct {
	ID   string `path:"id" doc:"The id of the export target."`
	Body exportRequest
}

func (a *api) updateExportTarget(ctx context.Context, in exportUpdateInput) (okReply, error) {
	input, err := in.Body.input()
	if err != nil {
		return ok, err
	}
	if model.Or(input.Secret, "") == exportMask {
		input.Secret = nil
	}
	_, err = a.graph.Mutation().UpdateExportTarget(ctx, in.ID, model.ExportTargetUpdate{
		Name: &input.Name, Kind: &input.Kind, Influx: input.Influx, Postgres: input.Postgres, Secret: input.Secret,
		OnValues: input.OnValues, OnAlarms: input.OnAlarms, OnFaults: input.OnFaults, Enabled: input.Enabled,
	})
	return ok, err
}

func (a *api) deleteExportTarget(ctx context.Context, in exportTargetInput) (okReply, error) {
	_, err := a.graph.Mutation().DeleteExportTarget(ctx, in.ID)
	return ok, err
}

type exportTestReply struct {
	OK      bool   `json:"ok"`
	Message string `json:"message"`
}

func (a *api) testExportTarget(ctx context.Context, in exportTargetInput) (exportTestReply, error) {
	result, err := a.graph.Mutation().TestExportTarget(ctx, in.ID)
	if errs.CodeOf(err) == errs.Invalid { // Settings that cannot be tried are a 400 here.
		err = errs.New(errs.Malformed, "%s", errs.Public(err).Message)
	}
	if err != nil {
		return exportTestReply{}, err
	}
	return exportTestReply{OK: result.Ok, Message: result.Message}, nil
}
