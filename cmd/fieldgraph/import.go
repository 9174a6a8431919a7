package main

import (
	"context"
	"fmt"
	"os"
	"strings"
	_ "time/tzdata" // A laptop with Windows has no zone database.

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/importer"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/remote"
	"github.com/fieldgraph/fieldgraph/internal/sheet"
	"github.com/fieldgraph/fieldgraph/internal/trend"
)

type importCommand struct {
	History   importHistoryCommand   `cmd:"" help:"Store the samples of a CSV or xlsx trend export."`
	Registers importRegistersCommand `cmd:"" help:"Create or update a Modbus device from a CSV or xlsx register map."`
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
	return job.Run(context.Background(), importEnvironment())
}

type importRegistersCommand struct {
	File      string `arg:"" help:"The register map."`
	Numbering string `required:"" enum:"wire,one-based,modicon" placeholder:"NAME" help:"wire: as written. one-based: 1 is register 0. modicon: 40001 is holding register 0."`
	DryRun    bool   `help:"Print one ModbusPointInput a line as JSON, and call no server."`
	Strict    bool   `help:"Import nothing if a row would be left out."`

	Remote remote.Config `embed:""`

	Device    string  `group:"The device" placeholder:"KEY" help:"The device to create or update."`
	URL       *string `group:"The device" placeholder:"URL" help:"Where to reach it, such as tcp://10.0.0.7:502. A new device needs this."`
	Unit      *int    `group:"The device" placeholder:"ID" help:"Its unit id; for a new device by default 1."`
	Name      *string `group:"The device" placeholder:"TEXT" help:"Its name for display."`
	PollEvery *string `group:"The device" placeholder:"TIME" help:"How often to read it; for a new device by default 1s."`

	Format    sheetFlags `embed:"" group:"Where the file leaves it open"`
	Table     string     `group:"Where the file leaves it open" enum:",holding,input,coil,discrete" default:"" placeholder:"NAME" help:"holding, input, coil or discrete."`
	ByteOrder string     `group:"Where the file leaves it open" placeholder:"ORDER" help:"ABCD, CDAB, BADC or DCBA."`
	Factor    string     `group:"Where the file leaves it open" enum:",multiplies,divides" default:"" placeholder:"VERB" help:"What a factor does to a raw value: multiplies or divides."`
	Limits    string     `group:"Where the file leaves it open" enum:",raw,scaled" default:"" placeholder:"KIND" help:"What min and max are: raw or scaled."`
	Decimal   string     `group:"Where the file leaves it open" enum:",point,comma" default:"" placeholder:"MARK" help:"point or comma."`
	Column    []string   `group:"Where the file leaves it open" placeholder:"WHAT=HEADER" sep:"none" help:"What a column holds, as in address=Nr or nothing=Offset. Repeatable."`
}

func (c *importRegistersCommand) Run() error {
	job := importer.Registers{
		Path: c.File, Remote: c.Remote, DryRun: c.DryRun,
		Device: c.Device, Settings: importer.DeviceSettings{URL: c.URL, Unit: c.Unit, Name: c.Name, PollEvery: c.PollEvery},
		Options: model.RegisterMapOptions{
			Numbering: *enumFlag[model.RegisterNumbering](c.Numbering), Strict: &c.Strict,
			Table: enumFlag[model.ModbusTable](c.Table), ByteOrder: enumFlag[model.ByteOrder](c.ByteOrder),
			Factor: enumFlag[model.RegisterMapFactor](c.Factor), Limits: enumFlag[model.RegisterMapLimits](c.Limits),
			Decimal:  textFlag(map[string]string{"point": ".", "comma": ","}[c.Decimal]),
			Encoding: textFlag(c.Format.Encoding), Sheet: textFlag(c.Format.Sheet),
		},
	}
	if separator := c.Format.options().Separator; separator != 0 {
		job.Options.Separator = new(string(separator))
	}
	for _, column := range c.Column {
		holds, header, ok := strings.Cut(column, "=")
		if !ok {
			return fmt.Errorf("--column must look like address=HEADER, not %q", column)
		}
		job.Options.Columns = append(job.Options.Columns, model.RegisterMapColumn{Header: header, Holds: holds})
	}
	return job.Run(context.Background(), importEnvironment())
}

// textFlag is nil for a flag that is not given.
func textFlag(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

// enumFlag spells one-based as ONE_BASED.
func enumFlag[E model.Enum](text string) *E {
	if text == "" {
		return nil
	}
	return new(E(strings.ToUpper(strings.ReplaceAll(text, "-", "_"))))
}

func importEnvironment() importer.Environment {
	info, err := os.Stderr.Stat()
	terminal := err == nil && info.Mode()&os.ModeCharDevice != 0
	return importer.Environment{Clock: clockwork.NewRealClock(), Out: os.Stdout, Messages: os.Stderr, Terminal: terminal}
}
