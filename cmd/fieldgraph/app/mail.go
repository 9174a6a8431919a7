package app

import (
	"context"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/mail"
	"github.com/fieldgraph/fieldgraph/internal/system"
)

// Mail is the flags for sending mail.
type Mail struct {
	SMTPURL  string `name:"smtp-url" placeholder:"URL" help:"The mail server: smtp://user:password@host:587, or smtps://. Prefer the variable to the flag."`
	MailFrom string `placeholder:"ADDRESS" help:"The sender of all mail. Needed unless the mail server is on this machine."`
}

func (a *App) openMail(context.Context) (err error) {
	log := a.log
	if a.cfg.Mail.SMTPURL != "" {
		log = a.component("mail", func(context.Context) (system.Finding, error) {
			if a.mail.Reachable() {
				return system.Finding{}, nil
			}
			return system.Finding{Status: model.HealthDown, Reason: "the mail server does not answer, or refuses the login"}, nil
		})
	}
	if a.mail, err = mail.New(mail.Config{URL: a.cfg.Mail.SMTPURL, From: a.cfg.Mail.MailFrom}, a.env.Clock, log); err == nil {
		a.workers = append(a.workers, a.mail.Run)
	}
	return err
}
