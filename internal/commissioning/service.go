// Package commissioning keeps the checklists by which devices are put into service.
package commissioning

import (
	"context"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/commissioningitem"
	"github.com/fieldgraph/fieldgraph/ent/commissioningsession"
	"github.com/fieldgraph/fieldgraph/ent/device"
	"github.com/fieldgraph/fieldgraph/internal/audit"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/access"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
	"github.com/fieldgraph/fieldgraph/internal/telemetry"
)

const maxNoteBytes = 4096

// Service is the commissioning of all realms.
type Service struct {
	store  *store.Store
	points *telemetry.Service
}

// New returns the service. It has no background work.
func New(s *store.Store, points *telemetry.Service) *Service {
	return &Service{store: s, points: points}
}

// Start opens a session for a device that has no open one.
func (s *Service) Start(ctx context.Context, deviceKey string, note *string) (*ent.CommissioningSession, error) {
	ctx, caller, err := access.Authorize(ctx, access.CommissioningManage)
	if err != nil {
		return nil, err
	}
	if note, err = checkedNote(note); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.CommissioningSession, error) {
		d, err := tx.Device.Query().Where(device.Key(deviceKey), device.RetiredAtIsNil()).Only(ctx)
		if err != nil {
			return nil, store.OrNotFound(err, "there is no device in use with the key %.100q", deviceKey)
		}
		open, err := tx.CommissioningSession.Query().Where(commissioningsession.DeviceID(d.ID), commissioningsession.SignedOffAtIsNil()).IDs(ctx)
		if err != nil {
			return nil, err
		}
		if len(open) > 0 {
			return nil, errs.New(errs.Conflict, "the device %s has the open session %d; sign that off, or delete it", d.Key, open[0])
		}
		session, err := tx.CommissioningSession.Create().
			SetDeviceID(d.ID).SetDeviceKey(d.Key).SetDeviceName(d.Name).SetStartedBy(caller.Name).SetNillableNote(note).Save(ctx)
		if err != nil {
			return nil, err
		}
		if err := s.amend(ctx, tx, session.ID); err != nil {
			return nil, err
		}
		return session, record(ctx, tx, "start", session, audit.Fields{"note": note})
	})
}

// SignOff freezes a session whose items are all verified or deferred.
func (s *Service) SignOff(ctx context.Context, id int64, note *string) (*ent.CommissioningSession, error) {
	ctx, caller, err := access.Authorize(ctx, access.CommissioningManage)
	if err != nil {
		return nil, err
	}
	if note, err = checkedNote(note); err != nil {
		return nil, err
	}
	return store.Update(ctx, s.store, func(ctx context.Context, tx *store.Tx) (*ent.CommissioningSession, error) {
		session, d, err := findWorkable(ctx, tx, id)
		if err != nil {
			return nil, err
		}
		if err := s.amend(ctx, tx, id); err != nil {
			return nil, err
		}
		counts, err := s.Progress(ctx, []int64{id})
		if err != nil {
			return nil, err
		}
		progress := counts[id]
		if progress.Total() == 0 {
			return nil, errs.New(errs.Conflict, "the device %s has no points, so there is nothing to sign off", d.Key)
		}
		if progress.Open+progress.Failed > 0 {
			return nil, errs.New(errs.Conflict, "the checklist of %s has %d open and %d failed; verify or defer each", d.Key, progress.Open, progress.Failed)
		}
		session, err = session.Update().SetDeviceName(d.Name).SetSignedOffAt(tx.Now).SetSignedOffBy(caller.Name).SetNillableSignOffNote(note).Save(ctx)
		if err != nil {
			return nil, err
		}
		return session, record(ctx, tx, "sign_off", session, audit.Fields{"note": note, "verified": progress.Verified, "deferred": progress.Deferred})
	})
}

// Delete deletes a session that has not been signed off.
func (s *Service) Delete(ctx context.Context, id int64) error {
	ctx, _, err := access.Authorize(ctx, access.CommissioningManage)
	if err != nil {
		return err
	}
	return s.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		session, err := findOpen(ctx, tx, id)
		if err != nil {
			return err
		}
		if err := tx.CommissioningSession.DeleteOne(session).Exec(ctx); err != nil {
			return err
		}
		return record(ctx, tx, "delete", session, audit.Fields{})
	})
}

// Progress counts the items of each of the sessions. Call Refresh first.
func (s *Service) Progress(ctx context.Context, sessionIDs []int64) (map[int64]*model.CommissioningProgress, error) {
	var groups []struct {
		SessionID int64 `sql:"session_id"`
		State     model.CommissioningItemState
		Count     int
	}
	err := s.store.Client.CommissioningItem.Query().Where(commissioningitem.SessionIDIn(sessionIDs...)).
		GroupBy(commissioningitem.FieldSessionID, commissioningitem.FieldState).Aggregate(ent.Count()).Scan(ctx, &groups)
	counts := make(map[int64]*model.CommissioningProgress, len(sessionIDs))
	for _, id := range sessionIDs {
		counts[id] = &model.CommissioningProgress{}
	}
	for _, group := range groups {
		switch progress := counts[group.SessionID]; group.State {
		case model.CommissioningOpen:
			progress.Open = group.Count
		case model.CommissioningVerified:
			progress.Verified = group.Count
		case model.CommissioningFailed:
			progress.Failed = group.Count
		case model.CommissioningDeferred:
			progress.Deferred = group.Count
		}
	}
	return counts, err
}

func findOpen(ctx context.Context, tx *store.Tx, id int64) (*ent.CommissioningSession, error) {
	session, err := tx.CommissioningSession.Get(ctx, id)
	if err != nil {
		return nil, store.OrNotFound(err, "there is no commissioning session with the id %d", id)
	}
	if session.SignedOffAt != nil {
		return nil, errs.New(errs.Conflict, "the session for %s was signed off at %s, and cannot change; start a new one",
			session.DeviceKey, model.FormatTime(*session.SignedOffAt))
	}
	return session, nil
}

// findWorkable returns an open session whose device is still in use.
func findWorkable(ctx context.Context, tx *store.Tx, id int64) (*ent.CommissioningSession, *ent.Device, error) {
	session, err := findOpen(ctx, tx, id)
	if err != nil {
		return nil, nil, err
	}
	d, err := tx.Device.Query().Where(device.ID(session.DeviceID), device.RetiredAtIsNil()).Only(ctx)
	if ent.IsNotFound(err) {
		err = errs.New(errs.Conflict, "the device %s was deleted or retired, so its open session can only be deleted", session.DeviceKey)
	}
	return session, d, err
}

// checkedNote returns nil for a blank note.
func checkedNote(note *string) (*string, error) {
	text := model.Or(note, "")
	if strings.TrimSpace(text) == "" {
		note = nil
	}
	return note, model.CheckText("note", text, maxNoteBytes)
}

func record(ctx context.Context, tx *store.Tx, verb string, session *ent.CommissioningSession, details audit.Fields) error {
	details["session"] = session.ID
	return audit.Record(ctx, tx, audit.Action{Verb: verb, Type: "commissioning", Resource: session.DeviceKey, Details: details})
}
