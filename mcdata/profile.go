package mcdata

import (
	"slices"

	"github.com/go-mcdata/go-mcdata/internal/uri"
)

// Allows reports whether the profile grants a permission.
func (p Profile) Allows(permission Permission) bool { return slices.Contains(p.Allow, permission) }

// MaySendTo reports whether the user may address target one-to-one (TS 24.282
// clause 11.1 step 1A).
func (p Profile) MaySendTo(target UserID) bool { return emptyOrHolds(p.OneToOneTo, target) }

// MayReceiveFrom reports whether caller may address the user one-to-one.
func (p Profile) MayReceiveFrom(caller UserID) bool {
	return p.Allows(AllowOneToOneFromAny) || emptyOrHolds(p.OneToOneFrom, caller)
}

func emptyOrHolds(list []UserID, user UserID) bool {
	return len(list) == 0 || slices.ContainsFunc(list, func(u UserID) bool { return uri.Same(u, user) })
}
