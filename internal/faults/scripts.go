package faults

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strconv"

	"github.com/fieldgraph/fieldgraph/internal/faults/detect"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/sandbox"
)

// runner runs the script of one rule, for one binding after the other, and ends when none waits.
// So a slow script holds one of the sandbox's processes, and never the engine.
type runner struct {
	realmID int64
	// waiting has the ids of bindings, each once, and queued the same as a set.
	waiting []int64
	queued  map[int64]bool
	done    chan struct{}
}

func (s *Service) queueScript(w *watch) {
	if s.scripting.Err() != nil {
		return
	}
	r := s.runners[w.rule.ID]
	if r == nil {
		r = &runner{realmID: w.rule.RealmID, queued: map[int64]bool{}, done: make(chan struct{})}
		s.runners[w.rule.ID] = r
		go s.runScripts(w.rule.ID, r)
	}
	if !r.queued[w.id] {
		r.waiting, r.queued[w.id] = append(r.waiting, w.id), true
	}
}

func (s *Service) runScripts(ruleID int64, r *runner) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(r.waiting) > 0 && s.scripting.Err() == nil {
		id := r.waiting[0]
		r.waiting = r.waiting[1:]
		delete(r.queued, id)
		w := s.watches[r.realmID][id]
		if w == nil || w.monitor == nil || !w.monitor.Asking() {
			continue
		}
		monitor, question := w.monitor, w.monitor.Ask()

		s.mu.Unlock()
		result, err := s.ask(s.scripting, r.realmID, question)
		s.mu.Lock()

		if _, theirs := errors.AsType[*sandbox.Error](err); err != nil && !theirs {
			if s.scripting.Err() != nil {
				break
			}
			s.log.Error("cannot run the script of a fault rule", "rule", ruleID, "error", err)
			err = errs.Public(err)
		}
		if w = s.watches[r.realmID][id]; w != nil && w.monitor == monitor { // Else its rule or points have changed.
			monitor.Answer(question, result, err)
			s.follow(w)
			s.ring()
		}
	}
	delete(s.runners, ruleID)
	close(r.done)
}

// awaitScripts returns once the runners that are at work have ended.
func (s *Service) awaitScripts() {
	s.mu.Lock()
	runners := slices.Collect(maps.Values(s.runners))
	s.mu.Unlock()
	for _, r := range runners {
		<-r.done
	}
}

func sandboxKey(realmID int64) string { return strconv.FormatInt(realmID, 10) }

// ask runs a script, with the functions by which it reads its equipment.
func (s *Service) ask(ctx context.Context, realmID int64, q *detect.Question) (json.RawMessage, error) {
	return s.sandbox.Run(ctx, sandbox.Job{
		Key: sandboxKey(realmID), Source: q.Script(), Now: q.Now(),
		Functions: map[string]sandbox.Function{
			"value": func(args sandbox.Args) (any, error) {
				var tags, unit string
				wanted := []any{&tags, &unit}
				if err := args.Scan(wanted[:min(max(len(args), 1), 2)]...); err != nil {
					return nil, err
				}
				return q.Value(tags, unit)
			},
			"has": func(args sandbox.Args) (any, error) {
				var tags string
				err := args.Scan(&tags)
				return q.Has(tags), err
			},
			"operatingState": func(sandbox.Args) (any, error) { return q.OperatingState() },
		},
	})
}

// scriptRefusal makes a script's own failure a refusal that names the script.
func scriptRefusal(err error) error {
	if failure, theirs := errors.AsType[*sandbox.Error](err); theirs {
		return errs.New(errs.Invalid, "condition: script: %v", failure)
	}
	return err
}
