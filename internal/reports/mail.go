package reports

import (
	"context"
	"errors"
	"fmt"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/jobs"
	"github.com/fieldgraph/fieldgraph/internal/platform/mail"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

const maxMails = 200

// mailBodies take the title, the first and the last day, and the zone.
var mailBodies = map[model.ReportLanguage]string{
	model.ReportEnglish: "%s\n\nPeriod: %s – %s (%s)\n\nThe report is attached as a PDF file.\n",
	model.ReportSlovak:  "%s\n\nObdobie: %s – %s (%s)\n\nSpráva je v prílohe ako súbor PDF.\n",
	model.ReportGerman:  "%s\n\nZeitraum: %s – %s (%s)\n\nDer Bericht ist als PDF-Datei angehängt.\n",
	model.ReportCzech:   "%s\n\nObdobí: %s – %s (%s)\n\nZpráva je v příloze jako soubor PDF.\n",
}

// Send mails a run that is ready.
func (s *Service) Send(ctx context.Context, id int64, recipients []*model.ReportRecipient) (*ent.ReportRun, error) {
	ctx, caller, err := access.Authorize(ctx, access.ReportsManage)
	if err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.ReportRun, error) {
		run, err := s.readyRun(ctx, caller, id)
		switch {
		case err != nil:
		case len(recipients) == 0:
			err = errs.New(errs.Invalid, "give at least one recipient")
		case len(run.Mails)+len(recipients) > maxMails:
			err = errs.New(errs.LimitExceeded, "the run has been mailed %d times, and the limit is %d", len(run.Mails), maxMails)
		default:
			err = s.canMail(recipients)
		}
		if err != nil {
			return nil, err
		}
		earlier := len(run.Mails)
		if run, err = run.Update().SetMails(append(run.Mails, pendingMails(recipients)...)).Save(ctx); err != nil {
			return nil, err
		}
		return run, errors.Join(s.queueMails(ctx, tx, run, earlier), record(ctx, tx, "send", "report_run", id, audit.Fields{"recipients": recipients}))
	})
}

func pendingMails(recipients []*model.ReportRecipient) []*model.ReportMail {
	mails := make([]*model.ReportMail, len(recipients))
	for i, recipient := range recipients {
		mails[i] = &model.ReportMail{Recipient: *recipient, State: model.ReportMailPending}
	}
	return mails
}

// mailJob is one mail of a run. Each recipient has their own, so that one bad address holds up nobody else.
type mailJob struct {
	RunID int64 `json:"runId"`
	Index int   `json:"index"`
}

func (s *Service) queueMails(ctx context.Context, tx *store.Tx, run *ent.ReportRun, from int) error {
	for i := from; i < len(run.Mails); i++ {
		if err := s.mailJobs.Add(ctx, tx, mailJob{run.ID, i}); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) sendQueued(ctx context.Context, job jobs.Job[mailJob]) error {
	run, err := s.store.ReportRun.Get(ctx, job.Args.RunID)
	if err != nil || run.Mails[job.Args.Index].State != model.ReportMailPending {
		return ent.MaskNotFound(err)
	}
	failure := s.send(ctx, run, job.Args.Index)
	if failure != nil && errors.Is(ctx.Err(), context.Canceled) { // A stop: the attempt will be repeated.
		return failure
	}
	retry := failure != nil && !job.Last && !mail.Permanent(failure)
	err = s.store.Write(context.WithoutCancel(ctx), func(ctx context.Context, tx *store.Tx) error {
		run, err := tx.ReportRun.Get(ctx, run.ID) // Its other mails may have moved on.
		if err != nil {
			return ent.MaskNotFound(err)
		}
		m := run.Mails[job.Args.Index]
		if m.Attempts = job.Attempt; failure == nil {
			m.State, m.SentAt, m.Error = model.ReportMailSent, &tx.Now, nil
		} else if m.Error = new(errorText(failure)); !retry {
			m.State = model.ReportMailFailed
			s.log.Warn("cannot mail a report", "run", run.ID, "error", failure)
		}
		return run.Update().SetMails(run.Mails).Exec(ctx)
	})
	if retry {
		return errors.Join(failure, err)
	}
	return err
}

func (s *Service) send(ctx context.Context, run *ent.ReportRun, index int) error {
	file, err := s.fileOf(ctx, run, model.ReportPDF)
	if err != nil {
		return err
	}
	to := run.Mails[index].Recipient
	first, last := daysOf(run)
	return s.mail.Send(ctx, mail.Message{
		ID:          fmt.Sprintf("report-%d-%d-%d", run.ID, run.CreatedAt.UnixMicro(), index),
		To:          []mail.Address{{Name: to.Name, Email: to.Email}},
		Subject:     fmt.Sprintf("%s, %s – %s", run.Title, first, last),
		Text:        fmt.Sprintf(mailBodies[run.Language], run.Title, first, last, run.TimeZone),
		Attachments: []mail.Attachment{{Name: file.Name, ContentType: "application/pdf", Data: file.Content}},
	})
}
