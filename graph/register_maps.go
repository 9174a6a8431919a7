package graph

import (
	"context"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/graph/exec"
	"github.com/fieldgraph/fieldgraph/internal/model"
)

type registerMapImportResolver struct{ *core }

// RegisterMapImport implements exec.ResolverRoot.
func (r *Resolver) RegisterMapImport() exec.RegisterMapImportResolver {
	return registerMapImportResolver{r.core}
}

func (r queryResolver) PreviewRegisterMap(ctx context.Context, file model.RegisterMapFile) (*model.RegisterMap, error) {
	return r.services.Devices.PreviewRegisterMap(ctx, file)
}

func (r queryResolver) ExportRegisterMap(ctx context.Context, key string) (string, error) {
	return r.services.Devices.ExportRegisterMap(ctx, key)
}

func (r mutationResolver) ImportRegisterMap(
	ctx context.Context, key string, file model.RegisterMapFile, settings *model.ModbusDeviceUpdate,
) (*model.RegisterMapImport, error) {
	return r.services.Devices.ImportRegisterMap(ctx, key, file, model.Or(settings, model.ModbusDeviceUpdate{}))
}

func (r registerMapImportResolver) Device(ctx context.Context, result *model.RegisterMapImport) (*ent.Device, error) {
	return orNull(r.db.Device.Get(ctx, result.DeviceID))
}
