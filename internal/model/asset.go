package model

import "io"

// AssetKind is what an asset is.
type AssetKind string

// The kinds of asset.
const (
	AssetSite AssetKind = "SITE"
)

// Values lists the kinds.
func (AssetKind) Values() []string { return names(AssetSite) }

// MarshalGQL writes the enum value.
func (k AssetKind) MarshalGQL(w io.Writer) { writeQuoted(w, string(k)) }

// UnmarshalGQL reads the enum value.
func (k *AssetKind) UnmarshalGQL(input any) error { return readEnum(k, input) }

// Vertical is what a site is monitored for.
type Vertical string

// The verticals.
const (
	VerticalHACCP      Vertical = "HACCP"
	VerticalLegionella Vertical = "LEGIONELLA"
	VerticalServerRoom Vertical = "SERVER_ROOM"
	VerticalClimate    Vertical = "CLIMATE"
	VerticalEnergy     Vertical = "ENERGY"
)

// Values lists the verticals.
func (Vertical) Values() []string {
	return names(VerticalHACCP, VerticalLegionella, VerticalServerRoom, VerticalClimate, VerticalEnergy)
}

// MarshalGQL writes the enum value.
func (v Vertical) MarshalGQL(w io.Writer) { writeQuoted(w, string(v)) }

// UnmarshalGQL reads the enum value.
func (v *Vertical) UnmarshalGQL(input any) error { return readEnum(v, input) }

// AssetInput describes a new asset. Without a key, one is made from the name.
type AssetInput struct {
	Kind     AssetKind `json:"kind"`
	Key      *string   `json:"key,omitzero"`
	Name     string    `json:"name"`
	TimeZone *string   `json:"timeZone,omitzero"`
	Vertical *Vertical `json:"vertical,omitzero"`
	Address  *string   `json:"address,omitzero"`
}

// AssetUpdate changes the settings that are not nil. An empty address is removed.
type AssetUpdate struct {
	Name     *string   `json:"name,omitzero"`
	TimeZone *string   `json:"timeZone,omitzero"`
	Vertical *Vertical `json:"vertical,omitzero"`
	Address  *string   `json:"address,omitzero"`
}
