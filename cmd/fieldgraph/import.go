package main

import (
	"context"
	"fmt"
	"os"
	_ "time/tzdata" // A laptop with Windows has no zone database.

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/importer"
	"github.com/fieldgraph/fieldgraph/internal/remote"
	"github.com/fieldgraph/fieldgraph/internal/sheet"
	"github.com/fieldgraph/fieldgraph/internal/trend"
)

type importCommand struct {
	History importHistoryCommand `cmd:"" help:"Store the samples of a CSV or xlsx trend export."`
}

// sheetFlags settle how any table is read.
type sheetFlags struct {
	Encoding  string `placeholder:"NAME" help:"The code page of a CSV file that is neither Unicode nor Windows-1252, such as windows-1250."`
	Separator string `enum:",comma,semicolon,tab,pipe" default:"" placeholder:"NAME" help:"comma, semicolon, tab or pipe."`
	Sheet     string `placeholder:"NAME" help:"The sheet of a workbook."`
}

func (f sheetFlags) options() sheet.Options {
	separators := map[string]rune{"comma": ',', "semicolon": ';', "tab": '\t', "pipe": '|'}
	return sheet.Options{Encoding: f.Encoding, Separator: separators[f.Separator], Sheet: f.Sheet}
}

type importHistoryCommand struct {
	File     string        `arg:"" help:"The trend export."`
	Prefix   string        `required:"" placeholder:"KEY" help:"Points are keyed KEY/column name. An empty prefix keeps the names as they are."`
	TimeZone string        `placeholder:"ZONE" help:"The zone of times that name none, such as Europe/Berlin or +01:00; by default UTC."`
	DryRun   bool          `help:"Print one sample a line as JSON, and call no server."`
	Remote   remote.Config `embed:""`

	IgnoreUnitMismatch bool `help:"Store values, unconverted, in points whose unit is not the file's."`

	Format      sheetFlags `embed:"" group:"Where the file leaves it open"`
	DateOrder   string     `group:"Where the file leaves it open" enum:",dmy,mdy,ymd" default:"" placeholder:"ORDER" help:"dmy, mdy or ymd."`
	Decimal     string     `group:"Where the file leaves it open" enum:",point,comma" default:"" placeholder:"MARK" help:"point or comma."`
	TimeColumn  string     `group:"Columns" placeholder:"NAME" help:"The column of dates."`
	KeyColumn   []string   `group:"Columns" placeholder:"NAME" sep:"none" help:"A column that names what each row is about. Repeatable."`
	Wide        bool       `group:"Columns" help:"Each column is one point, and none names what a row is about."`
	ValueColumn string     `group:"Columns" placeholder:"NAME" help:"The only column of values."`
	Skip        []string   `group:"Columns" placeholder:"NAME" sep:"none" help:"A column to leave out. Repeatable."`
	Text        []string   `group:"Columns" placeholder:"NAME" sep:"none" help:"A column or point whose values are all text. Repeatable."`
}

func (c *importHistoryCommand) Run() (err error) {
	job := importer.History{
		Path: c.File, Sheet: c.Format.options(), Remote: c.Remote, DryRun: c.DryRun, IgnoreUnitMismatch: c.IgnoreUnitMismatch,
		Trend: trend.Options{
			Prefix: c.Prefix, DateOrder: trend.DateOrder(c.DateOrder), Decimal: trend.Decimal(c.Decimal),
			TimeColumn: c.TimeColumn, KeyColumns: c.KeyColumn, ValueColumn: c.ValueColumn, Skip: c.Skip, Text: c.Text, Wide: c.Wide,
		},
	}
	if c.TimeZone != "" {
		if job.Trend.Zone, err = trend.ParseZone(c.TimeZone); err != nil {
			return fmt.Errorf("--time-zone: %w", err)
		}
	}
	info, err := os.Stderr.Stat()
	terminal := err == nil && info.Mode()&os.ModeCharDevice != 0
	return job.Run(context.Background(), importer.Environment{Clock: clockwork.NewRealClock(), Out: os.Stdout, Messages: os.Stderr, Terminal: terminal})
}
