// Command fieldgraph turns buildings, sensors and vehicles into one live GraphQL graph.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"
	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/cmd/fieldgraph/app"
	"github.com/fieldgraph/fieldgraph/internal/platform/build"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

type commandLine struct {
	Serve    serveCommand    `cmd:"" help:"Run the server."`
	Import   importCommand   `cmd:"" help:"Send a file to a server."`
	Backup   backupCommand   `cmd:"" help:"Back up a whole installation, while it runs."`
	Restore  restoreCommand  `cmd:"" help:"Verify a backup, and put it back into either database."`
	MoveData moveDataCommand `cmd:"" help:"Copy a whole installation from SQLite to PostgreSQL."`
	Version  versionCommand  `cmd:"" help:"Print the release, and the data format that it writes."`
}

func main() {
	command := kong.Parse(&commandLine{},
		kong.Name("fieldgraph"),
		kong.Description("One live GraphQL graph of buildings, sensors and vehicles."),
		kong.DefaultEnvars("FIELDGRAPH"),
	)
	command.FatalIfErrorf(command.Run())
}

// untilSignal returns a context that the first signal ends. A second ends the process at once.
func untilSignal() (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

type serveCommand struct{ app.Config }

func (c *serveCommand) Run() error {
	ctx, stop := untilSignal()
	defer stop()
	server, err := app.Open(ctx, c.Config, app.Environment{Clock: clockwork.NewRealClock(), Out: os.Stdout, Log: os.Stderr})
	if err != nil {
		return err
	}
	return server.Run(ctx)
}

type versionCommand struct{}

func (versionCommand) Run() error {
	_, err := fmt.Printf("fieldgraph %s (data format %d)\n", build.Version(), store.FormatVersion)
	return err
}
