// Package model holds the plain types that every layer shares: values, enums, and the inputs and
// results of the domain. Generated code imports it, so it has no logic beyond parsing and
// printing, and depends on nothing of ours but errs.
//
// The JSON tags of inputs say how the audit log shows them, and keep passwords out of it.
package model
