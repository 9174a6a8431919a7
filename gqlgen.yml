schema:
  - graph/schema/*.graphql

# Resolvers are written by hand in graph/; the compiler names any that is missing.
exec:
  layout: follow-schema
  dir: graph/exec
  package: exec
  filename_template: "{name}.generated.go"
model:
  filename: graph/exec/models.generated.go
  package: exec

autobind: # The first match wins, and ent has builders named like our inputs.
  - github.com/fieldgraph/fieldgraph/internal/model
  - github.com/fieldgraph/fieldgraph/ent

omit_complexity: true # graph/cost.go prices every field by one rule.
omit_gqlgen_version_in_file_notice: true
omit_root_models: true
skip_mod_tidy: true
skip_validation: true

models:
  ID:
    model: github.com/fieldgraph/fieldgraph/graph/scalar.ID
  Int:
    model: github.com/fieldgraph/fieldgraph/graph/scalar.Int
  Float:
    model: github.com/fieldgraph/fieldgraph/graph/scalar.Float
  Time:
    model: github.com/fieldgraph/fieldgraph/graph/scalar.Time
  Cursor:
    model:
      - github.com/fieldgraph/fieldgraph/internal/model.Cursor
      - github.com/fieldgraph/fieldgraph/ent.Cursor
  MqttMappingInput:
    model: github.com/fieldgraph/fieldgraph/internal/model.MqttMapping
  MqttSource:
    fields:
      points:
        fieldName: Mappings
  AlarmWindowInput:
    model: github.com/fieldgraph/fieldgraph/internal/model.AlarmWindow
  ApiKeyInput:
    model: github.com/fieldgraph/fieldgraph/internal/model.APIKeyInput
  ExportInfluxInput:
    model: github.com/fieldgraph/fieldgraph/internal/model.ExportInflux
  ExportPostgresInput:
    model: github.com/fieldgraph/fieldgraph/internal/model.ExportPostgres
