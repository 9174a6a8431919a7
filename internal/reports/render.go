package reports

import (
	"context"
	"errors"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/jobs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/reports/document"
)

const (
	maxFileBytes  = 16 << 20
	maxErrorBytes = 1024
)

var writers = map[model.ReportFormat]func(*document.Document) ([]byte, error){model.ReportHTML: document.HTML, model.ReportPDF: document.PDF}

// rendered is a report that is made, and not yet stored.
type rendered struct {
	title  string
	siteID *int64
	files  map[model.ReportFormat][]byte
}

func (s *Service) render(ctx context.Context, run *ent.ReportRun, formats ...model.ReportFormat) (*rendered, error) {
	site, err := s.findSite(ctx, run.SiteKey)
	if err != nil {
		return nil, err
	}
	spec, err := specOf(run)
	if err != nil {
		return nil, err
	}
	doc, err := s.composer.Compose(ctx, spec)
	if err != nil {
		return nil, err
	}
	made := &rendered{title: doc.Title, files: map[model.ReportFormat][]byte{}}
	if site != nil {
		made.siteID = &site.ID
	}
	for _, format := range formats {
		if made.files[format], err = writers[format](doc); err != nil {
			return nil, err
		}
		if size := len(made.files[format]); size > maxFileBytes {
			return nil, errs.New(errs.LimitExceeded,
				"the report's %s has %d bytes, and the limit is %d; choose fewer points or a shorter period", format, size, maxFileBytes)
		}
	}
	return made, nil
}

// renderNow is render for a caller who waits.
func (s *Service) renderNow(ctx context.Context, run *ent.ReportRun, formats ...model.ReportFormat) (made *rendered, err error) {
	ctx, cancel := context.WithTimeout(ctx, waitTimeout)
	defer cancel()
	select {
	case s.waiting <- struct{}{}:
		defer func() { <-s.waiting }()
		made, err = s.render(ctx, run, formats...)
	case <-ctx.Done():
		err = ctx.Err()
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = errs.New(errs.Unavailable, "the report was not made within %.0f seconds; queue it instead", waitTimeout.Seconds())
	}
	return made, err
}

type renderJob struct {
	RunID int64 `json:"runId"`
}

// renderQueued makes a report even of a period with no measurements: a schedule's readers should see the gap.
func (s *Service) renderQueued(ctx context.Context, job jobs.Job[renderJob]) error {
	var run *ent.ReportRun
	err := s.advance(ctx, job.Args.RunID, func(ctx context.Context, _ *store.Tx, old *ent.ReportRun) (err error) {
		run, err = old.Update().SetState(model.ReportRendering).Save(ctx)
		return err
	})
	if err == nil && run != nil {
		err = s.renderAndStore(ctx, run)
	}
	if err == nil || errors.Is(ctx.Err(), context.Canceled) { // A stop: the attempt will be repeated.
		return err
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = errs.New(errs.LimitExceeded, "it took more than %.0f minutes; choose fewer points or a shorter period", jobTimeout.Minutes())
	}
	if code := errs.CodeOf(err); !job.Last && (code == errs.Internal || code == errs.Unavailable) {
		return err
	}
	s.log.Warn("cannot make a report", "run", job.Args.RunID, "error", err)
	return s.advance(context.WithoutCancel(ctx), job.Args.RunID, func(ctx context.Context, tx *store.Tx, run *ent.ReportRun) error {
		return fail(ctx, tx, run, err)
	})
}

func (s *Service) renderAndStore(ctx context.Context, run *ent.ReportRun) error {
	made, err := s.render(ctx, run, model.ReportHTML, model.ReportPDF)
	if err != nil {
		return err
	}
	return s.advance(ctx, run.ID, func(ctx context.Context, tx *store.Tx, run *ent.ReportRun) error {
		_, err := s.finish(ctx, tx, run, made)
		return err
	})
}

// advance changes a run, unless it has been deleted, or an earlier attempt has finished it.
func (s *Service) advance(ctx context.Context, id int64, change func(context.Context, *store.Tx, *ent.ReportRun) error) error {
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		run, err := tx.ReportRun.Get(ctx, id)
		if err != nil || run.FinishedAt != nil {
			return ent.MaskNotFound(err)
		}
		return change(ctx, tx, run)
	})
}

// finish stores a run's files, and sets off all that waits for them.
func (s *Service) finish(ctx context.Context, tx *store.Tx, run *ent.ReportRun, made *rendered) (*ent.ReportRun, error) {
	for format, content := range made.files {
		if err := tx.ReportFile.Create().SetRunID(run.ID).SetFormat(format).SetContent(content).Exec(ctx); err != nil {
			return nil, err
		}
	}
	run, err := run.Update().SetState(model.ReportReady).SetFinishedAt(tx.Now).SetTitle(made.title).
		SetHTMLSize(len(made.files[model.ReportHTML])).SetPdfSize(len(made.files[model.ReportPDF])).Save(ctx)
	if err != nil {
		return nil, err
	}
	return run, errors.Join(s.queueMails(ctx, tx, run, 0), s.announce(ctx, tx, run.ID, run.Title, made.siteID), makeRoom(ctx, tx, run.ID))
}

func fail(ctx context.Context, tx *store.Tx, run *ent.ReportRun, cause error) error {
	for _, m := range run.Mails {
		m.State, m.Error = model.ReportMailFailed, new("the report could not be made")
	}
	return errors.Join(
		run.Update().SetState(model.ReportFailed).SetFinishedAt(tx.Now).SetError(errorText(cause)).SetMails(run.Mails).Exec(ctx),
		makeRoom(ctx, tx, run.ID),
	)
}

func errorText(err error) string { return model.Clip(errs.Public(err).Message, maxErrorBytes) }
