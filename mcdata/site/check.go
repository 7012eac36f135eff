package site

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/go-mcdata/go-mcdata/mcdata/site/internal/document"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

const maxFaults = 20

// checker collects faults, and returns copies with canonical identities. A
// path names a value as the site file does: users[0].bindings[1].contact.
type checker struct {
	file   string
	lines  map[string]int // by path; nil for Go values
	faults []error
	psis   map[mcdata.PSI]string         // to the path that defines each
	tokens map[mcdata.AccessToken]string // likewise
}

// fail records a fault at the line of path, or of the nearest value around it.
func (c *checker) fail(path, format string, args ...any) {
	line := 0
	for p := path; p != "" && line == 0; p = p[:max(0, strings.LastIndexAny(p, ".["))] {
		line = c.lines[p]
	}
	if c.lines != nil {
		line = max(line, 1)
	}
	c.failAt(line, path, fmt.Sprintf(format, args...))
}

func (c *checker) failAt(line int, path, message string) {
	if path != "" {
		message = path + ": " + message
	}
	if line > 0 {
		message = fmt.Sprintf("line %d: %s", line, message)
	}
	if c.file != "" {
		message = c.file + ": " + message
	}
	if len(c.faults) < maxFaults {
		c.faults = append(c.faults, errors.New(message))
	}
}

func (c *checker) site(config Config) (*Site, error) {
	c.psis, c.tokens = map[mcdata.PSI]string{}, map[mcdata.AccessToken]string{}
	config.PSI, config.VideoPSI = c.functions("psi", config.PSI), c.functions("mcvideo-psi", config.VideoPSI)
	if config.ContentServer != "" {
		c.url("content-server", config.ContentServer)
	}
	c.priorities(config.Service.ResourcePriorities)
	config.StoredFiles = each("stored-files", config.StoredFiles, c.url)
	config.Users = each("users", config.Users, c.user)
	config.Groups = each("groups", config.Groups, c.group)
	config.AudioCodecs, config.VideoCodecs = slices.Clone(config.AudioCodecs), slices.Clone(config.VideoCodecs)
	config.AlertGroups = each("adhoc-alert-groups", config.AlertGroups, func(path string, g AlertGroup) AlertGroup {
		return AlertGroup{identity[mcdata.GroupID](c)(path+".id", g.ID), each(path+".members", g.Members, identity[mcdata.UserID](c))}
	})
	if id := &config.Service.AdHocPreconfiguredGroup; *id != "" {
		*id = identity[mcdata.GroupID](c)("service.adhoc-preconfigured-group", *id)
	}
	unique(c, "users", config.Users, func(u User) mcdata.UserID { return u.ID })
	unique(c, "groups", config.Groups, func(g Group) mcdata.GroupID { return g.ID })
	if len(c.faults) > 0 {
		return nil, errors.Join(c.faults...)
	}
	return index(config), nil
}

func (c *checker) priorities(r mcdata.ResourcePriorities) {
	for i, name := range []string{"normal", "imminent-peril", "emergency"} {
		if value := r.For(mcdata.Urgency(i)); value != "" && !document.ResourcePriority.MatchString(string(value)) {
			c.fail("service."+name+"-resource-priority", "%q is not a namespace and a priority, such as mcpttp.15", value)
		}
	}
}

func (c *checker) functions(path string, p mcdata.PSIs) mcdata.PSIs {
	p.Participating = c.psi(path+".participating", p.Participating, "")
	p.Terminating = c.psi(path+".terminating", p.Terminating, p.Participating)
	p.Controlling = c.psi(path+".controlling", p.Controlling, "")
	return p
}

func (c *checker) psi(path string, id, mayEqual mcdata.PSI) mcdata.PSI {
	if id == "" {
		return ""
	}
	id = identity[mcdata.PSI](c)(path, id)
	if other, taken := c.psis[id]; taken && id != mayEqual {
		c.fail(path, "%s is also %s; each function needs an identity of its own", id, other)
	}
	c.psis[id] = path
	return id
}

func (c *checker) user(path string, u User) User {
	users := identity[mcdata.UserID](c)
	u.ID = users(path+".id", u.ID)
	u.Bindings = each(path+".bindings", u.Bindings, func(path string, b mcdata.Binding) mcdata.Binding {
		b.User, b.PublicID = u.ID, identity[mcdata.PublicID](c)(path+".public-identity", b.PublicID)
		if other, taken := c.psis[mcdata.PSI(b.PublicID)]; taken {
			c.fail(path+".public-identity", "%s is also %s", b.PublicID, other)
		}
		c.address(path+".contact", b.Contact)
		return b
	})
	c.token(path+".access-token", u.AccessToken)
	u.ActiveAliases = each(path+".active-aliases", u.ActiveAliases, identity[mcdata.Alias](c))
	u.Tags = slices.Clone(u.Tags)
	p := &u.Profile
	p.Allow, p.Video.Allow = slices.Clone(p.Allow), slices.Clone(p.Video.Allow)
	p.OneToOneTo = each(path+".one-to-one-to", p.OneToOneTo, users)
	p.OneToOneFrom = each(path+".one-to-one-from", p.OneToOneFrom, users)
	p.ImplicitGroups = each(path+".implicit-groups", p.ImplicitGroups, identity[mcdata.GroupID](c))
	alertTarget(c, path+".group-alert.uri", &p.GroupAlert)
	alertTarget(c, path+".private-alert.uri", &p.PrivateAlert)
	return u
}

// token never quotes the secret.
func (c *checker) token(path string, token mcdata.AccessToken) {
	if other, taken := c.tokens[token]; taken && token != "" {
		c.fail(path, "is the same as %s", other)
	} else if strings.ContainsFunc(string(token), func(r rune) bool { return r <= ' ' || r > '~' }) {
		c.fail(path, "must be ASCII without spaces")
	}
	c.tokens[token] = path
}

func alertTarget[T mcdata.GroupID | mcdata.UserID](c *checker, path string, e *mcdata.AlertEntry[T]) {
	if e.Target != "" || e.Info == mcdata.DedicatedGroup || e.Info == mcdata.UsePreConfigured {
		e.Target = identity[T](c)(path, e.Target)
	}
}

func (c *checker) group(path string, g Group) Group {
	g.ID = identity[mcdata.GroupID](c)(path+".id", g.ID)
	g.Document.Services = slices.Clone(g.Document.Services)
	g.Document.Members = each(path+".members", g.Document.Members, func(path string, m mcdata.Member) mcdata.Member {
		m.User = identity[mcdata.UserID](c)(path+".id", m.User)
		return m
	})
	unique(c, path+".members", g.Document.Members, func(m mcdata.Member) mcdata.UserID { return m.User })
	// In a file these are the members' IDs, whose faults are reported above.
	if len(c.faults) == 0 {
		g.Affiliated = each(path+".affiliated", g.Affiliated, identity[mcdata.UserID](c))
	}
	return g
}

func (c *checker) address(path string, a mcdata.Address) {
	host, port, err := net.SplitHostPort(string(a))
	n, _ := strconv.ParseUint(port, 10, 32)
	if a != "" && (err != nil || host == "" || n == 0 || n > 65535 || strings.ContainsAny(host, " /@")) {
		c.fail(path, "%q is not a host and port, such as 127.0.0.1:5071", a)
	}
}

func (c *checker) url(path string, s mcdata.URL) mcdata.URL {
	if u, err := url.Parse(string(s)); err != nil || u.Host == "" || u.Scheme != "https" && u.Scheme != "http" {
		c.fail(path, "%q is not an http or https URL", s)
	}
	return s
}

func identity[T mcdata.Identity](c *checker) func(path string, id T) T {
	return func(path string, id T) T {
		canonical, err := mcdata.Parse[T](string(id))
		if id == "" {
			c.fail(path, "is required")
		} else if err != nil {
			c.fail(path, "%v", err)
		}
		return canonical
	}
}

func each[T any](path string, items []T, check func(path string, item T) T) []T {
	var checked []T
	for i, item := range items {
		checked = append(checked, check(at(path, i), item))
	}
	return checked
}

func unique[T any, ID mcdata.Identity](c *checker, path string, items []T, idOf func(T) ID) {
	first := map[ID]int{}
	for i, item := range items {
		id := idOf(item)
		if j, seen := first[id]; seen && id != "" {
			c.fail(at(path, i)+".id", "%s is already %s", id, at(path, j))
		} else {
			first[id] = i
		}
	}
}

func at(path string, i int) string { return path + "[" + strconv.Itoa(i) + "]" }
