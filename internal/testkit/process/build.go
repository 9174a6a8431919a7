package process

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const mainPackage = "github.com/fieldgraph/fieldgraph/cmd/fieldgraph"

// Build compiles the server into dir, and returns the binary's path. It must run inside the module.
func Build(ctx context.Context, dir string) (string, error) {
	binary := filepath.Join(dir, "fieldgraph")
	_, err := goTool(ctx, "build", "-o", binary, mainPackage)
	return binary, err
}

// sourceFiles is a template for go list that prints the files of this module's packages.
const sourceFiles = `{{if and .Module .Module.Main}}{{println .Module.GoMod}}
{{- range .GoFiles}}{{$.Dir}}/{{println .}}{{end}}
{{- range .EmbedFiles}}{{$.Dir}}/{{println .}}{{end}}{{end}}`

// dependOnSources makes go test drop its cached result when the server changes. It sees the files
// that a test looks at, but not those that a child process compiles.
func dependOnSources(ctx context.Context) error {
	files, err := goTool(ctx, "list", "-deps", "-f", sourceFiles, mainPackage)
	if err != nil {
		return err
	}
	for file := range strings.Lines(files) {
		if _, err := os.Stat(strings.TrimSpace(file)); err != nil {
			return err
		}
	}
	return nil
}

func goTool(ctx context.Context, args ...string) (string, error) {
	var complaints strings.Builder
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Stderr = &complaints
	output, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("go %s: %w\n%s", args[0], err, &complaints)
	}
	return string(output), nil
}
