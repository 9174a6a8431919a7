package reports

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/reportfile"
	"github.com/fieldgraph/fieldgraph/ent/reportrun"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/model/zones"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// A finished run is kept this long, unless its realm has more runs or bytes than these.
const (
	keepRuns      = 400 * 24 * time.Hour
	maxRuns       = 2000
	maxRealmBytes = 1 << 30
)

// File is a run in one format.
type File struct {
	Name    string
	Format  model.ReportFormat
	Content []byte
}

// Download returns where to get a file of a run, or nil if it has none yet.
func Download(run *ent.ReportRun, format model.ReportFormat) *model.ReportDownload {
	if run.State != model.ReportReady {
		return nil
	}
	size := run.PdfSize
	if format == model.ReportHTML {
		size = run.HTMLSize
	}
	return &model.ReportDownload{
		URL: fmt.Sprintf("/export/reports/%d/%s", run.ID, strings.ToLower(string(format))), Filename: filename(run, format), Size: size,
	}
}

// File returns a file of a run.
func (s *Service) File(ctx context.Context, runID int64, format model.ReportFormat) (*File, error) {
	caller, err := access.Require(ctx, access.ReportsRead)
	if err := cmp.Or(err, model.CheckEnum(format)); err != nil {
		return nil, err
	}
	run, err := s.readyRun(ctx, caller, runID)
	if err != nil {
		return nil, err
	}
	file, err := s.fileOf(ctx, run, format)
	return file, store.OrNotFound(err, "there is no report run with the id %d", runID)
}

func (s *Service) fileOf(ctx context.Context, run *ent.ReportRun, format model.ReportFormat) (*File, error) {
	stored, err := s.store.ReportFile.Query().Where(reportfile.RunID(run.ID), reportfile.Format(format)).Only(ctx)
	if err != nil {
		return nil, err
	}
	return &File{Name: filename(run, format), Format: format, Content: stored.Content}, nil
}

// filename has only the letters and digits of the title, which suits every file system and header.
func filename(run *ent.ReportRun, format model.ReportFormat) string {
	const maxTitleBytes = 100
	title := strings.ToLower(model.Clip(run.Title, maxTitleBytes))
	words := strings.FieldsFunc(title, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	first, last := daysOf(run)
	return fmt.Sprintf("%s_%s_%s.%s", cmp.Or(strings.Join(words, "-"), "report"), first, last, strings.ToLower(string(format)))
}

// daysOf returns the first and the last date of a run's period.
func daysOf(run *ent.ReportRun) (first, last string) {
	zone, _ := zones.Load(run.TimeZone) // It was loaded to make the run.
	zone = cmp.Or(zone, time.UTC)
	return run.PeriodStart.In(zone).Format(time.DateOnly), run.PeriodEnd.Add(-time.Microsecond).In(zone).Format(time.DateOnly)
}

// makeRoom deletes the realm's oldest finished runs beyond its bounds, but not the one just finished.
func makeRoom(ctx context.Context, tx *store.Tx, finishedID int64) error {
	runs, err := tx.ReportRun.Query().Where(reportrun.Not(unfinished)).Order(ent.Desc(reportrun.FieldID)).
		Select(reportrun.FieldHTMLSize, reportrun.FieldPdfSize).All(ctx)
	if err != nil {
		return err
	}
	bytes := 0
	first := slices.IndexFunc(runs, func(run *ent.ReportRun) bool {
		bytes += run.HTMLSize + run.PdfSize
		return bytes > maxRealmBytes
	})
	if first < 0 || first > maxRuns {
		first = maxRuns
	}
	if first >= len(runs) {
		return nil
	}
	_, err = tx.ReportRun.Delete().Where(reportrun.Not(unfinished), reportrun.IDLTE(runs[first].ID), reportrun.IDNEQ(finishedID)).Exec(ctx)
	return err
}

// expire deletes the runs of all realms that have been kept long enough.
func (s *Service) expire(ctx context.Context) error {
	old := reportrun.And(reportrun.CreatedAtLT(s.clock.Now().Add(-keepRuns)), reportrun.Not(unfinished))
	if found, err := s.store.ReportRun.Query().Where(old).Exist(ctx); !found {
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		_, err := tx.ReportRun.Delete().Where(old).Exec(ctx)
		return err
	})
}
