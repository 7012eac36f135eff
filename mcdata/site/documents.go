package site

import (
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site/internal/document"
)

// timed holds the documents whose rules depend on the time, and so are judged at each look-up.
type timed struct {
	groups   map[mcdata.GroupID]document.Group
	profiles map[mcdata.UserID][]document.Profile
}

// readDocuments takes paths from the site file's folder.
func (c *checker) readDocuments(paths []string) *document.Set {
	set := new(document.Set)
	for i, path := range paths {
		if path == "" {
			c.fail(at("documents", i), "is empty")
			continue
		} else if !filepath.IsAbs(path) {
			path = filepath.Join(filepath.Dir(c.file), path)
		}
		if err := set.Read(path); err != nil {
			c.fail(at("documents", i), "%v", err)
		}
	}
	return set
}

// merge adds the documents' users and groups. The site file may add to one what no document says, and nothing else.
func (c *checker) merge(config *Config, set *document.Set) timed {
	t := timed{map[mcdata.GroupID]document.Group{}, map[mcdata.UserID][]document.Profile{}}
	users, groups := places(config.Users, func(u User) mcdata.UserID { return u.ID }), places(config.Groups, func(g Group) mcdata.GroupID { return g.ID })
	profileKeys := slices.Sorted(maps.Keys(profileFields(new(mcdata.Profile))))
	groupKeys := slices.DeleteFunc(slices.Sorted(maps.Keys(groupFields(new(Group)))), func(key string) bool { return key == "id" || key == "members" })
	for _, p := range set.Profiles() {
		i, listed := users[p.User]
		if !listed {
			i, users[p.User], config.Users = len(config.Users), len(config.Users), append(config.Users, User{ID: p.User})
		}
		keys := profileKeys
		if p.Video {
			keys = []string{"mcvideo"}
		}
		c.forbid(at("users", i), keys, p.Place)
		if config.Users[i].Profile = p.Apply(config.Users[i].Profile, time.Now()); p.Timed() {
			t.profiles[p.User] = append(t.profiles[p.User], p)
		}
	}
	for _, g := range set.Groups {
		i, listed := groups[g.ID]
		if !listed {
			i, config.Groups = len(config.Groups), append(config.Groups, Group{ID: g.ID})
		}
		group, path := g.At(time.Now()), at("groups", i)
		c.forbid(path, groupKeys, g.Place)
		for j, m := range config.Groups[i].Document.Members {
			c.forbid(at(path+".members", j), []string{"allow-transmit-data", "max-data-in-single-request"}, g.Place)
			if _, isMember := group.Member(m.User); !isMember {
				c.fail(at(path+".members", j), "%s is no member in %s", m.User, g.Place)
			}
		}
		if config.Groups[i].Document = group; g.Timed() {
			t.groups[g.ID] = g
		}
	}
	c.faults = append(c.faults, set.Faults[:min(len(set.Faults), maxFaults)]...)
	return t
}

func (c *checker) forbid(path string, keys []string, by document.Place) {
	for _, key := range keys {
		if c.lines[path+"."+key] > 0 {
			c.fail(path+"."+key, "is decided by %s; remove it here", by)
		}
	}
}

func places[T any, ID mcdata.Identity](items []T, idOf func(T) ID) map[ID]int {
	found := make(map[ID]int, len(items))
	for i, item := range items {
		found[uri.Key(idOf(item))] = i
	}
	return found
}
