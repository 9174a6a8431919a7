// Package build says which release this binary is.
package build

import (
	"runtime"
	"runtime/debug"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// Version returns the module's version as the Go tool stamped it, or "devel".
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}

// Info says how the binary was made.
func Info() *model.BuildInfo {
	made := &model.BuildInfo{GoVersion: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				made.Revision = &setting.Value
			}
		}
	}
	return made
}
