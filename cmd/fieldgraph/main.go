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
	Serve   serveCommand   `cmd:"" help:"Run the server."`
	Import  importCommand  `cmd:"" help:"Send a file to a server."`
	Version versionCommand `cmd:"" help:"Print the release, and the data format that it writes."`
}

func main() {
	command := kong.Parse(&commandLine{},
		kong.Name("fieldgraph"),
		kong.Description("One live GraphQL graph of buildings, sensors and vehicles."),
		kong.DefaultEnvars("FIELDGRAPH"),
	)
	command.FatalIfErrorf(command.Run())
}

type serveCommand struct{ app.Config }

func (c *serveCommand) Run() error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.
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
