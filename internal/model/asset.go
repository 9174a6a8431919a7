package model

import (
	"io"
	"time"
)

// AssetKind is what an asset is.
type AssetKind string

// The kinds of asset.
const (
	AssetSite      AssetKind = "SITE"
	AssetSpace     AssetKind = "SPACE"
	AssetEquipment AssetKind = "EQUIPMENT"
)

// Values lists the kinds.
func (AssetKind) Values() []string { return names(AssetSite, AssetSpace, AssetEquipment) }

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
	Tags     []string  `json:"tags,omitzero"`
	TreeDetails
}

// AssetUpdate changes the settings that are not nil. An empty address is removed.
type AssetUpdate struct {
	Name     *string   `json:"name,omitzero"`
	TimeZone *string   `json:"timeZone,omitzero"`
	Vertical *Vertical `json:"vertical,omitzero"`
	Address  *string   `json:"address,omitzero"`
	Tags     []string  `json:"tags,omitzero"`
	TreeDetails
	IfUpdatedAt *time.Time `json:"ifUpdatedAt,omitzero"`
}

// TreeDetails are what assets and points both have by being in the tree. Nil changes nothing, and a
// list replaces the whole of the old one.
type TreeDetails struct {
	// ParentKey names the asset that holds it. An empty key stands for the top of the tree.
	ParentKey  *string        `json:"parentKey,omitzero"`
	Refs       []TreeRef      `json:"refs,omitzero"`
	Properties []TreeProperty `json:"properties,omitzero"`
}

// TreeRef is a named link to an asset or a point.
type TreeRef struct {
	Name string `json:"name"`
	Key  string `json:"key"`
}

// TreeProperty is a named text.
type TreeProperty struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// TreeNodeKind is what a node of the tree is: one of the kinds of asset, or of point.
type TreeNodeKind string

// The kinds of point.
const (
	TreePoint        TreeNodeKind = "POINT"
	TreeVirtualPoint TreeNodeKind = "VIRTUAL_POINT"
)

// Values lists the kinds.
func (TreeNodeKind) Values() []string {
	return append(AssetKind("").Values(), names(TreePoint, TreeVirtualPoint)...)
}

// MaxTreeNodes bounds one list of assets and points.
const MaxTreeNodes = 100_000

// TreeQuery selects the assets and points that meet all of its conditions.
type TreeQuery struct {
	Kind *TreeNodeKind
	// ParentKey selects the children of an asset. An empty key stands for the top of the tree.
	ParentKey *string
	// Under selects all that lies beneath an asset.
	Under *string
	// Filter is a tag expression.
	Filter *string
}
