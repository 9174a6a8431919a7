// Package fieldgraph holds no code. This file is where `go generate` finds the code generator.
package fieldgraph

//go:generate go run ./internal/codegen
