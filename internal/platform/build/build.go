// Package build says which release this binary is.
package build

import "runtime/debug"

// Version returns the module's version as the Go tool stamped it, or "devel".
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
