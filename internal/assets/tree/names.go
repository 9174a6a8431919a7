package tree

import (
	"unicode/utf8"

	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// TopKey stands for the top of the tree where an empty key cannot be written, as in a query string.
const TopKey = "__root__"

const maxNameCharacters = 512

// CheckUnreserved refuses a key that a URL could not name. Clients take . and .. out of a path.
func CheckUnreserved(key string) error {
	if key == TopKey || key == "." || key == ".." {
		return errs.New(errs.Invalid, "the key %q is reserved, as it means something else in a URL", key)
	}
	return nil
}

// CheckName refuses a name that an asset or a point cannot have.
func CheckName(name string) error {
	if length := utf8.RuneCountInString(name); length > maxNameCharacters {
		return errs.New(errs.Invalid, "the name is %d characters long, and the limit is %d", length, maxNameCharacters)
	}
	return model.CheckName("the name", name, maxNameCharacters*utf8.UTFMax)
}
