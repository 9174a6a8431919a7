package model

import (
	"io"
	"slices"
	"time"
)

// Dialect is a REST API whose clients expect a certain form of API key.
type Dialect string

// The dialects that have a form of key.
const (
	DialectOpenSense Dialect = "OPENSENSE"
	DialectHeimdall  Dialect = "HEIMDALL"
)

// Values lists the dialects.
func (Dialect) Values() []string { return names(DialectOpenSense, DialectHeimdall) }

// MarshalGQL writes the enum value.
func (d Dialect) MarshalGQL(w io.Writer) { writeQuoted(w, string(d)) }

// UnmarshalGQL reads the enum value.
func (d *Dialect) UnmarshalGQL(input any) error { return readEnum(d, input) }

// The names of the built-in roles.
const (
	RoleAdmin    = "admin"
	RoleOperator = "operator"
	RoleViewer   = "viewer"
)

// MainRole returns the strongest built-in role among a user's, for clients that know only one.
func MainRole(roles []string) string {
	for _, role := range []string{RoleAdmin, RoleOperator} {
		if slices.Contains(roles, role) {
			return role
		}
	}
	return RoleViewer
}

// Login is a signed token and whom it stands for.
type Login struct {
	Token     string
	ExpiresAt time.Time
	Me        *Caller
}

// Caller is what a credential may learn of itself.
type Caller struct {
	// Name is the user's name, or the API key's.
	Name        string
	DisplayName string
	UserID      *int64
	UserUUID    *string
	Realm       string
	Roles       []string
	Permissions []string
	ExpiresAt   *time.Time
}

// PermissionInfo describes one permission.
type PermissionInfo struct {
	Name        string
	Description string
	MasterOnly  bool
}

// RealmInput describes a new realm.
type RealmInput struct {
	Key string `json:"key"`
	// AdminPassword, if given, creates the realm's user admin.
	AdminPassword *string `json:"-"`
	RealmUpdate
}

// RealmUpdate changes the settings that are not nil.
type RealmUpdate struct {
	Name          *string  `json:"name,omitzero"`
	FieldNetworks []string `json:"fieldNetworks,omitzero"`
}

// UserInput describes a new user.
type UserInput struct {
	Username string `json:"username"`
	UserUpdate
}

// UserUpdate changes the settings that are not nil.
type UserUpdate struct {
	Password    *string `json:"-"`
	DisplayName *string `json:"displayName,omitzero"`
	Email       *string `json:"email,omitzero"`
	Disabled    *bool   `json:"disabled,omitzero"`
	// Roles are role names.
	Roles []string `json:"roles,omitzero"`
}

// RoleInput describes a new role.
type RoleInput struct {
	Name string `json:"name"`
	RoleUpdate
}

// RoleUpdate changes the settings that are not nil.
type RoleUpdate struct {
	Description *string  `json:"description,omitzero"`
	Permissions []string `json:"permissions,omitzero"`
}

// APIKeyInput describes a new API key.
type APIKeyInput struct {
	Name      string     `json:"name"`
	Scopes    []string   `json:"scopes,omitzero"`
	ExpiresAt *time.Time `json:"expiresAt,omitzero"`
	Dialect   *Dialect   `json:"dialect,omitzero"`
}
