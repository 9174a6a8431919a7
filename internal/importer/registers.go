package importer

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/registermap"
	"github.com/fieldgraph/fieldgraph/internal/remote"
)

// Registers is the import of one register map.
type Registers struct {
	Path    string
	Options model.RegisterMapOptions
	DryRun  bool
	Remote  remote.Config
	// Device is the key of the device to create or update.
	Device   string
	Settings DeviceSettings
}

// DeviceSettings changes those of a device's settings that are not nil.
type DeviceSettings struct {
	URL       *string `json:"url,omitzero"`
	Unit      *int    `json:"unit,omitzero"`
	Name      *string `json:"name,omitzero"`
	PollEvery *string `json:"pollEvery,omitzero"`
}

// Run imports the file. Rows that are left out are reported, and are no failure: most vendors' maps have some.
func (r Registers) Run(ctx context.Context, env Environment) error {
	if !r.DryRun && r.Device == "" {
		return errors.New("name the device with --device KEY, or try --dry-run")
	}
	content, err := readAtMost(r.Path, registermap.MaxBytes+1)
	if err != nil {
		return err
	}
	m, err := registermap.Read(content, r.Options)
	if err != nil {
		return fmt.Errorf("%s: %w", r.Path, err)
	}
	c := &console{out: env.Messages}
	sayNotes(c, m.Skipped, m.Warnings)
	if !r.DryRun {
		return r.upload(ctx, content, m.Warnings, env.Clock, c)
	}
	c.say("dry run: rows %d, points %d, left out %d", m.Rows, len(m.Points), len(m.Skipped))
	return printPoints(env.Out, m.Points)
}

func readAtMost(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, limit))
}

func printPoints(to io.Writer, points []model.RegisterMapPoint) error {
	out := bufio.NewWriter(to)
	lines := json.NewEncoder(out)
	lines.SetEscapeHTML(false)
	for _, p := range points {
		if err := lines.Encode(p.ModbusPointInput); err != nil {
			return err
		}
	}
	return out.Flush()
}

const importRegisterMap = `mutation($key: String!, $file: RegisterMapFile!, $settings: ModbusDeviceUpdate) {
	result: importRegisterMap(key: $key, file: $file, settings: $settings) { created added changed unchanged unlisted map { rows warnings { line message } } }
}`

// upload sends the file itself, as only the server can lay it over the points that exist.
func (r Registers) upload(ctx context.Context, content []byte, said []model.RegisterMapNote, clock clockwork.Clock, c *console) error {
	client, err := remote.New(r.Remote, clock, func(cause error, pause time.Duration) { c.say("waiting %s: %v", pause, cause) })
	if err != nil {
		return err
	}
	var reply struct{ Result model.RegisterMapImport }
	variables := map[string]any{"key": r.Device, "file": registermap.Pack(content, r.Options), "settings": r.Settings}
	if err := client.Call(ctx, importRegisterMap, variables, &reply); err != nil {
		return err
	}
	result, verb := reply.Result, "updated"
	if result.Map == nil {
		return errors.New("the server's answer lacks the result; is --server right?")
	}
	if result.Created {
		verb = "created"
	}
	known := make(map[model.RegisterMapNote]bool, len(said))
	for _, n := range said {
		known[n] = true
	}
	sayNotes(c, nil, slices.DeleteFunc(result.Map.Warnings, func(n model.RegisterMapNote) bool { return known[n] }))
	for _, name := range result.Unlisted {
		c.say("warning: the point %q is not in the file, and stays", name)
	}
	c.say("%s %s: rows %d, points added %d, changed %d, unchanged %d, left out %d", verb, r.Device, result.Map.Rows,
		result.Added, result.Changed, result.Unchanged, result.Map.Rows-result.Added-result.Changed-result.Unchanged)
	return nil
}
