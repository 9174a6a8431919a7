package opencrate

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// aboutCode matches the refusals of a script, whose names are the user's own and stand unquoted.
var aboutCode = regexp.MustCompile(`(not Rhai|in a trial run)\)$`)

var programWording = newRewording(map[string]string{
	"pointKey": "node_id", "period": "period_ms", "interval": "interval_ms", "maxRate": "max_rate",
	"outputMin": "output_min", "outputMax": "output_max", "inMin": "in_min", "inMax": "in_max", "outMin": "out_min", "outMax": "out_max",
}, model.ProgramBlockType("").Values())

func programRefusal(err error) error {
	if err != nil && aboutCode.MatchString(err.Error()) {
		return err
	}
	return programWording.of(err)
}

// rewording puts the dialect's names in place of GraphQL's in the refusals of the domain.
type rewording struct {
	phrases map[string]string
	pattern *regexp.Regexp
}

// newRewording is given what to say for each phrase, and the enum values that are spelt in lower case.
func newRewording(phrases map[string]string, enums ...[]string) rewording {
	for _, value := range slices.Concat(enums...) {
		phrases[value] = lower(value)
	}
	const quoted, list = `"(?:[^"\\]|\\.)*"?`, `one of [A-Z_]+(?:, [A-Z_]+)*`
	choices := []string{`(` + quoted + ` is not ` + list + `|` + list + `, and is ` + quoted + `)`}
	for phrase := range phrases {
		choices = append(choices, regexp.QuoteMeta(phrase)+`\b`)
	}
	// Quoted texts are matched so as to be passed over: they are the user's.
	return rewording{phrases, regexp.MustCompile(strings.Join(append(choices, quoted, `\w+`), "|"))}
}

func (r rewording) of(err error) error {
	refusal, isRefusal := errors.AsType[*errs.Error](err)
	if !isRefusal || refusal.Code != errs.Invalid {
		return err
	}
	reworded := *refusal
	reworded.Message = r.pattern.ReplaceAllStringFunc(refusal.Message, func(found string) string {
		if phrase, known := r.phrases[found]; known {
			return phrase
		}
		if listsAnEnum := r.pattern.FindStringSubmatch(found)[1] != ""; listsAnEnum {
			return lower(found)
		}
		return found
	})
	return &reworded
}
