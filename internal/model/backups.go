package model

import "time"

// Backup is an archive of the whole installation in the backup folder.
type Backup struct {
	Name, Path, DownloadPath string
	SizeBytes                float64
	CreatedAt                time.Time
	Scheduled                bool
}

// BackupSchedule says when backups are made unasked, and how many of those are kept.
type BackupSchedule struct {
	Enabled       bool `json:"enabled"`
	IntervalHours int  `json:"interval_hours"`
	Keep          int  `json:"keep"`
}

// BackupScheduleInput changes the parts of the schedule that it gives.
type BackupScheduleInput struct {
	Enabled             *bool
	IntervalHours, Keep *int
}

// BackupFailure is a backup that could not be made.
type BackupFailure struct {
	At      time.Time `json:"at"`
	Message string    `json:"message"`
}

// BackupStatus is the schedule with what has come of it.
type BackupStatus struct {
	Schedule     *BackupSchedule
	Folder       string
	Running      bool
	LastBackupAt *time.Time
	NextBackupAt *time.Time
	Failure      *BackupFailure
	Backups      []*Backup
}

// BackupContents is what a sound archive holds.
type BackupContents struct {
	Release, Database   string
	CreatedAt           time.Time
	Tables, Files, Jobs int
	Rows                float64
	SuppliedKeys        []string
}
