package main

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"

	"github.com/alecthomas/kong"
	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/backups"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/remote"
)

type backupCommand struct {
	Output string `short:"o" placeholder:"PATH" help:"A new file, or a folder, to put the backup in. From a server, that needs all rights."`

	Server string `group:"Through a server" default:"http://127.0.0.1:8080" placeholder:"URL" help:"The server; by default ${default}."`
	Token  string `group:"Through a server" placeholder:"TEXT" help:"A login token or an API key of master. Prefer the variable to the flag."`

	Data        string `group:"Straight from the database" placeholder:"FOLDER" help:"The data folder."`
	DatabaseURL string `group:"Straight from the database" placeholder:"URL" help:"The PostgreSQL database, if one is used."`
	BackupDir   string `group:"Straight from the database" placeholder:"FOLDER" help:"Where backups go; by default backups in the data folder."`
}

// Run goes by the flags, and by the variables only where no flag says which way is meant.
func (c *backupCommand) Run(parsed *kong.Context) error {
	given := func(names ...string) bool {
		return slices.ContainsFunc(parsed.Path, func(p *kong.Path) bool { return p.Flag != nil && slices.Contains(names, p.Flag.Name) })
	}
	direct, served := given("data", "database-url", "backup-dir"), given("server", "token")
	switch {
	case direct && served:
		return errors.New("--server and --token do not go with --data, --database-url and --backup-dir")
	case direct, !served && c.Token == "" && c.Data+c.DatabaseURL != "":
		from := store.Config{Dir: cmp.Or(c.Data, "./data"), URL: c.DatabaseURL}
		return runOnConsole(backups.Direct{From: from, Output: c.Output, Folder: c.BackupDir}.Run)
	default:
		return runOnConsole(backups.Order{Remote: remote.Config{Server: c.Server, Token: c.Token}, Output: c.Output}.Run)
	}
}

type restoreCommand struct {
	File        string `arg:"" help:"The backup."`
	Data        string `default:"./data" help:"The data folder."`
	DatabaseURL string `placeholder:"URL" help:"A PostgreSQL database to restore into, in place of the embedded one."`
	Replace     bool   `env:"-" help:"Replace the installation that is there. An SQLite database is kept aside; one in PostgreSQL is gone."`
	VerifyOnly  bool   `env:"-" help:"Check the whole backup, and change nothing."`
	SecretsKey  string `placeholder:"TEXT" help:"The key that the server will be given, to check it against the backup."`
	SigningKey  string `placeholder:"TEXT" help:"Likewise."`
}

func (c *restoreCommand) Run() error {
	return runOnConsole(backups.Restore{
		File: c.File, To: store.Config{Dir: c.Data, URL: c.DatabaseURL}, Replace: c.Replace, VerifyOnly: c.VerifyOnly,
		Keys: backups.Keys{Secrets: c.SecretsKey, Signing: c.SigningKey},
	}.Run)
}

type moveDataCommand struct {
	Data        string `default:"./data" help:"The folder of the embedded database."`
	DatabaseURL string `required:"" placeholder:"URL" help:"The empty PostgreSQL database to copy to."`
}

func (c *moveDataCommand) Run() error {
	return runOnConsole(backups.Move{Data: c.Data, URL: c.DatabaseURL}.Run)
}

func runOnConsole(run func(context.Context, backups.Console) error) error {
	ctx, stop := untilSignal()
	defer stop()
	return run(ctx, backups.Console{Clock: clockwork.NewRealClock(), Out: os.Stdout, Messages: os.Stderr})
}
