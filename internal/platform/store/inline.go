package store

import (
	"regexp"
	"strconv"
)

// Far below the bind limits (32,766 in SQLite, 65,535 in PostgreSQL), since SQLite's driver needs
// time in the square of the number of arguments.
const maxBoundArguments = 1000

// Quoted text is matched too, so that a ? or $ within it is passed over.
var placeholders = regexp.MustCompile("'[^']*'|\"[^\"]*\"|`[^`]*`|\\?|\\$\\d+")

// inlineIntegers writes the int64 arguments of a very long statement into its text. That lets an
// edge be loaded for any number of rows, each of which puts its id in an IN list.
func inlineIntegers(query string, args []any) (string, []any) {
	if len(args) <= maxBoundArguments {
		return query, args
	}
	var kept []any
	position := 0
	query = placeholders.ReplaceAllStringFunc(query, func(match string) string {
		switch match[0] {
		case '?':
			position++
		case '$':
			position, _ = strconv.Atoi(match[1:]) // The pattern allows only digits.
		default:
			return match
		}
		if number, ok := args[position-1].(int64); ok && number >= 0 {
			return strconv.FormatInt(number, 10)
		}
		kept = append(kept, args[position-1])
		if match == "?" {
			return match
		}
		return "$" + strconv.Itoa(len(kept))
	})
	return query, kept
}
