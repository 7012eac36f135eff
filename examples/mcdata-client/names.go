package main

import (
	"slices"
	"strings"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

func (c *client) users() (ids []mcdata.UserID) {
	for _, u := range c.site.Users {
		ids = append(ids, u.ID)
	}
	return ids
}

func (c *client) groups() (ids []mcdata.GroupID) {
	for _, g := range c.site.Groups {
		ids = append(ids, g.ID)
	}
	return ids
}

func (c *client) aliases() (ids []mcdata.Alias) {
	for _, u := range c.site.Users {
		ids = append(ids, u.ActiveAliases...)
	}
	return slices.Compact(slices.Sorted(slices.Values(ids)))
}

// resolve reads an identity, or finds the known one with that user part.
func resolve[T mcdata.Identity](flagName, name string, known []T) (T, error) {
	if name == "" {
		return "", cli.Usage("%s is required", flagName)
	}
	if strings.Contains(name, ":") {
		id, err := mcdata.Parse[T](name)
		if err != nil {
			return "", cli.Usage("%s: %w", flagName, err)
		}
		return id, nil
	}
	matches := slices.DeleteFunc(slices.Clone(known), func(id T) bool { return !strings.Contains(string(id)+"@", ":"+name+"@") })
	if len(matches) == 0 {
		return "", cli.Usage("%s: the site file has no %q; it has %v", flagName, name, known[:min(len(known), 10)])
	}
	if len(matches) > 1 {
		return "", cli.Usage("%s: %q fits %d identities in the site file; give the whole URI", flagName, name, len(matches))
	}
	return matches[0], nil
}
