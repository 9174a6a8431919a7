package model

import (
	"io"
	"time"
)

// ExportKind is what a target writes to.
type ExportKind string

// The kinds.
const (
	ExportInfluxV1   ExportKind = "INFLUXDB_V1"
	ExportInfluxV2   ExportKind = "INFLUXDB_V2"
	ExportPostgreSQL ExportKind = "POSTGRESQL"
)

// Values lists the kinds.
func (ExportKind) Values() []string { return names(ExportInfluxV1, ExportInfluxV2, ExportPostgreSQL) }

// MarshalGQL writes the enum value.
func (k ExportKind) MarshalGQL(w io.Writer) { writeQuoted(w, string(k)) }

// UnmarshalGQL reads the enum value.
func (k *ExportKind) UnmarshalGQL(input any) error { return readEnum(k, input) }

// ExportInflux says where in InfluxDB a target writes. Its JSON tags are part of the stored format.
type ExportInflux struct {
	URL             string  `json:"url"`
	Org             *string `json:"org,omitzero"`
	Bucket          *string `json:"bucket,omitzero"`
	Database        *string `json:"database,omitzero"`
	RetentionPolicy *string `json:"retentionPolicy,omitzero"`
	Username        *string `json:"username,omitzero"`
	Measurement     *string `json:"measurement,omitzero"`
}

// ExportPostgres says where in PostgreSQL a target writes. Its JSON tags are part of the stored format.
type ExportPostgres struct {
	Host          string  `json:"host"`
	Port          *int    `json:"port,omitzero"`
	Database      string  `json:"database"`
	Username      string  `json:"username"`
	UseTLS        *bool   `json:"useTls,omitzero"`
	CaCertificate *string `json:"caCertificate,omitzero"`
	Schema        *string `json:"schema,omitzero"`
	TablePrefix   *string `json:"tablePrefix,omitzero"`
}

// ExportTargetInput describes a new target.
type ExportTargetInput struct {
	Name      string          `json:"name"`
	Kind      ExportKind      `json:"kind"`
	Influx    *ExportInflux   `json:"influx,omitzero"`
	Postgres  *ExportPostgres `json:"postgres,omitzero"`
	Secret    *string         `json:"-"`
	OnValues  *bool           `json:"onValues,omitzero"`
	OnAlarms  *bool           `json:"onAlarms,omitzero"`
	OnFaults  *bool           `json:"onFaults,omitzero"`
	Selection *string         `json:"selection,omitzero"`
	Enabled   *bool           `json:"enabled,omitzero"`
}

// ExportTargetUpdate changes the settings that are not nil. An empty text removes an optional one.
// The secret has no JSON form, which keeps it out of the audit log.
type ExportTargetUpdate struct {
	Name      *string         `json:"name,omitzero"`
	Kind      *ExportKind     `json:"kind,omitzero"`
	Influx    *ExportInflux   `json:"influx,omitzero"`
	Postgres  *ExportPostgres `json:"postgres,omitzero"`
	Secret    *string         `json:"-"`
	OnValues  *bool           `json:"onValues,omitzero"`
	OnAlarms  *bool           `json:"onAlarms,omitzero"`
	OnFaults  *bool           `json:"onFaults,omitzero"`
	Selection *string         `json:"selection,omitzero"`
	Enabled   *bool           `json:"enabled,omitzero"`
}

// ExportTest is the outcome of a connection test.
type ExportTest struct {
	Ok      bool
	Message string
}

// ExportBackfillInput asks for a stretch of the past.
type ExportBackfillInput struct {
	TargetKey string     `json:"targetKey"`
	From      *time.Time `json:"from,omitzero"`
	To        *time.Time `json:"to,omitzero"`
}

// ExportBackfillState is where a backfill stands.
type ExportBackfillState string

// The states.
const (
	ExportBackfillQueued    ExportBackfillState = "QUEUED"
	ExportBackfillRunning   ExportBackfillState = "RUNNING"
	ExportBackfillDone      ExportBackfillState = "DONE"
	ExportBackfillCancelled ExportBackfillState = "CANCELLED"
)

// Values lists the states.
func (ExportBackfillState) Values() []string {
	return names(ExportBackfillQueued, ExportBackfillRunning, ExportBackfillDone, ExportBackfillCancelled)
}

// MarshalGQL writes the enum value.
func (s ExportBackfillState) MarshalGQL(w io.Writer) { writeQuoted(w, string(s)) }

// UnmarshalGQL reads the enum value.
func (s *ExportBackfillState) UnmarshalGQL(input any) error { return readEnum(s, input) }

// ExportScope says what a target lacks. Its JSON tags are part of the stored format.
type ExportScope struct {
	// Samples is for every point, and Points has more for some, by id.
	Samples *ExportRange          `json:"samples,omitzero"`
	Points  map[int64]ExportRange `json:"points,omitzero"`
	// Alarms and Faults go by the time at which they were raised.
	Alarms *ExportRange `json:"alarms,omitzero"`
	Faults *ExportRange `json:"faults,omitzero"`
	// Since is when the oldest change that it lacks was made; zero for a backfill that was asked for.
	Since time.Time `json:"since,omitzero"`
}

// ExportRange has its times in microseconds since 1970. It includes From and not To.
type ExportRange struct {
	From int64 `json:"from"`
	To   int64 `json:"to"`
}

// ExportPlace is how far a backfill has come. It takes alarms, faults and points in turn, each in
// the order of their ids. Its JSON tags are part of the stored format.
type ExportPlace struct {
	AlarmID    int64 `json:"alarm,omitzero"`
	AlarmsDone bool  `json:"alarmsDone,omitzero"`
	FaultID    int64 `json:"fault,omitzero"`
	FaultsDone bool  `json:"faultsDone,omitzero"`
	// PointID is the last point that is sent whole, or with At the one that is sent up to that time.
	PointID int64  `json:"point,omitzero"`
	At      *int64 `json:"at,omitzero"`
}
