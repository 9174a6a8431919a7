// Package importer carries out the import commands: it reads a file, and sends it to a server.
package importer

import (
	"bufio"
	"cmp"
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
	"github.com/fieldgraph/fieldgraph/internal/remote"
	"github.com/fieldgraph/fieldgraph/internal/sheet"
	"github.com/fieldgraph/fieldgraph/internal/trend"
)

// Environment is what an import takes from its process.
type Environment struct {
	Clock clockwork.Clock
	// Out takes the result of a dry run, and Messages all else.
	Out, Messages io.Writer
	// Terminal is true if Messages is one.
	Terminal bool
}

// History is the import of one trend export.
type History struct {
	Path   string
	Sheet  sheet.Options
	Trend  trend.Options
	Remote remote.Config
	DryRun bool
	// IgnoreUnitMismatch stores values in a point whose unit is not the file's.
	IgnoreUnitMismatch bool
}

// BadLines is the error of an import that left out so many lines, or parts of them, and took the rest.
type BadLines int

func (n BadLines) Error() string {
	if n == 1 {
		return "1 line is left out, in whole or in part"
	}
	return fmt.Sprintf("%d lines are left out, in whole or in part", int(n))
}

// ExitCode tells it from an import that failed.
func (BadLines) ExitCode() int { return 2 }

// report tells of bad lines, and counts each once.
type report struct {
	console
	// bad has a bit for each line.
	bad   []uint8
	lines BadLines
}

func (r *report) problem(p trend.Problem) {
	r.say("line %d: %s", p.Line, p.Cause)
	r.count(p.Line)
}

func (r *report) count(line int) {
	at, bit := line/8, uint8(1)<<(line%8)
	r.bad = append(r.bad, make([]uint8, max(at+1-len(r.bad), 0))...)
	if r.bad[at]&bit == 0 {
		r.bad[at] |= bit
		r.lines++
	}
}

// Run imports the file.
func (h History) Run(ctx context.Context, env Environment) error {
	r := &report{console: console{out: env.Messages, terminal: env.Terminal}}
	defer r.draw("")
	file, err := os.Open(h.Path)
	if err != nil {
		return err
	}
	defer file.Close()
	source, err := h.open(file, r)
	if err != nil {
		return fmt.Errorf("%s: %w", h.Path, err)
	}
	var samples int
	if h.DryRun {
		samples, err = dryRun(source, env.Out, r)
	} else {
		samples, err = h.upload(ctx, source, env.Clock, r)
	}
	switch {
	case err != nil:
		return err
	case samples == 0:
		return fmt.Errorf("%s has no sample that can be imported", h.Path)
	case r.lines > 0:
		return r.lines
	default:
		return nil
	}
}

func (h History) open(file *os.File, r *report) (*trend.Trend, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, errors.New("it is read more than once, and so must be a file, not a pipe or a folder")
	}
	h.Sheet.Expects = trend.IsColumnName
	table, err := sheet.Open(file, info.Size(), h.Sheet)
	if err != nil {
		return nil, err
	}
	for _, warning := range table.Warnings {
		r.say("warning: %s", warning)
	}
	source, err := trend.Open(table, h.Trend)
	if err != nil {
		return nil, err
	}
	for _, warning := range source.Warnings {
		r.say("warning: %s", warning)
	}
	return source, nil
}

// inputOf returns a sample as a SampleInput.
func inputOf(s trend.Sample) json.RawMessage {
	return fmt.Appendf(nil, `{"key":%s,"value":%s,"time":"%s"}`, model.Text(s.Key), s.Value, model.FormatTime(s.Time))
}

func dryRun(source *trend.Trend, to io.Writer, r *report) (samples int, err error) {
	out, keys := bufio.NewWriter(to), map[string]bool{}
	err = source.Read(func(s trend.Sample) error {
		samples, keys[s.Key] = samples+1, true
		_, err := out.Write(append(inputOf(s), '\n'))
		return err
	}, r.problem)
	if err := cmp.Or(err, out.Flush()); err != nil {
		return 0, err
	}
	for _, point := range withUnits(source.Points(), keys) {
		r.say("%s is in %s", point.Key, point.Unit)
	}
	r.say("dry run: samples %d, points %d", samples, len(keys))
	return samples, nil
}

func withUnits(points []trend.Point, keys map[string]bool) []trend.Point {
	return slices.DeleteFunc(points, func(p trend.Point) bool { return p.Unit == "" || !keys[p.Key] })
}

func (h History) upload(ctx context.Context, source *trend.Trend, clock clockwork.Clock, r *report) (samples int, err error) {
	client, err := remote.New(h.Remote, clock, func(cause error, pause time.Duration) { r.say("waiting %s: %v", pause, cause) })
	if err != nil {
		return 0, err
	}
	unset, err := h.checkUnits(ctx, client, source.Points(), r)
	if err != nil {
		return 0, err
	}
	u := newUpload(client, r, source.LastLine)
	r.progress(0, source.LastLine)
	err = source.Read(func(s trend.Sample) error { return u.add(ctx, s) }, r.problem)
	if err == nil {
		err = u.flush(ctx)
	}
	if err == nil {
		r.progress(1, 1)
		err = setUnits(ctx, client, withUnits(unset, u.stored), r)
	}
	r.draw("")
	if samples = u.result.Accepted + u.result.Duplicates; samples > 0 {
		r.say("samples stored %d, there already %d, points %d", u.result.Accepted, u.result.Duplicates, len(u.stored))
		if err != nil {
			err = fmt.Errorf("%w; what is stored stays, and the import is safe to run again", err)
		}
	}
	return samples, err
}
